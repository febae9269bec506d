"""Proximal AdaGrad, as one compiled loop from proxsvrg's parts.

Each coordinate's step is `step` over the root of the sum of its squared loss gradients.
x is a prox vector, which holds those steps, so that a step on wide sparse data costs one row.
In a config: `solvers: [own_loop.py:Method, prox-svrg]`.
"""

import math

import numpy as np

from proxsvrg_cli import InputError, Iterate, Solver, TunableNumber, kit


@kit.compiled
def adagrad(model, samples, step, x, squares):
    for k in range(samples.size):
        i = kit.sample(model, samples, k)
        slope = kit.slope(model, i, kit.dot(model, i, x))
        for place in range(kit.row_size(model, i)):
            j, value = kit.entry(model, i, place)
            gradient = slope * value
            squares[j] += gradient * gradient
            x.steps[j] = step / math.sqrt(squares[j])
            x.values[j] -= x.steps[j] * gradient
        kit.advance(x)


class Method(Solver):
    title = "AdaGrad"

    step: TunableNumber = 0.1

    def check(self, penalty, intercept):
        if penalty.own or not penalty.constraint.separable:
            raise InputError("AdaGrad takes a box, but no ball, simplex or own penalty")

    def iterate(self, problem, rng):
        model, samples = kit.model(problem), kit.Samples(problem, rng)
        squares = np.full(problem.d, 1e-12)
        x = kit.prox_vector(problem, problem.start(), self.step / np.sqrt(squares))
        while True:
            for rows in samples.take(problem.n):
                adagrad(model, rows, self.step, x, squares)
            yield Iterate(kit.to_array(x), problem.n)
