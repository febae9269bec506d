"""Point-SAGA (Defazio, 2016): SAGA whose step is the prox of one row's loss, with the l2 term.

x is a lazy vector whose direction is the mean of the stored gradients, so a step costs one row.
"""

import numpy as np

from proxsvrg_cli import InputError, Iterate, Solver, kit


@kit.compiled
def point_saga(model, rows, step, squared_norms, slopes, x):
    shrink = 1 / (1 + step * model.l2)
    for k in range(rows.size):
        i = kit.sample(model, rows, k, squared_norms, slopes)
        kit.move(x, -step)
        kit.scale(x, shrink)
        # The prox is taken at x + shrink step slopes[i] a_i, and moves from there along a_i.
        z, t = kit.dot(model, i, x), shrink * step * squared_norms[i]
        change = kit.prox_slope(model, i, z + t * slopes[i], t, near=z) - slopes[i]
        kit.add_row_to_direction(model, i, change / model.n, x, to_values=-shrink * step * change)
        slopes[i] += change


class PointSAGA(Solver):
    title = "Point-SAGA"
    needs_convex_loss = True

    step: kit.Step = "1/L"

    def check(self, penalty, intercept):
        if penalty.l1 or penalty.own or penalty.constraint.kind != "none" or intercept:
            raise InputError("Point-SAGA takes l2 alone: no other penalty, constraint or intercept")

    def iterate(self, problem, rng):
        model, samples = kit.model(problem), kit.Samples(problem, rng)
        x, slopes = kit.lazy_vector(problem.start()), np.zeros(problem.n)
        step = samples.step_size(self.step)
        while True:
            for rows in samples.take(problem.n):
                point_saga(model, rows, step, problem.squared_norms, slopes, x)
            yield Iterate(kit.to_array(x), problem.n)
