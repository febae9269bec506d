"""The standard form of a problem: centred, scaled, and without its empty columns.

Solvers are slow, or overflow, on columns far from zero and on extreme targets. The standard form is
the same problem in better variables, up to rounding. Only solvers see it. What they find is put
back in the caller's variables, and judged on the caller's own problem.
"""

import math
import sys
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import diags_array

from proxsvrg_cli.arrays import Floats, Indices, Mask
from proxsvrg_cli.arrays.matrices import Data, assemble
from proxsvrg_cli.problem.design import rounded_once
from proxsvrg_cli.problem.losses import find_loss
from proxsvrg_cli.problem.problem import Problem

# The rows that are looked at first. On most data they show that no column needs centring, which
# saves the two passes that find the means and deviations.
SAMPLE = 64
CONSTANT = 4 * np.finfo(np.float64).eps  # a column is constant if it varies by this share or less
# Empty columns are dropped if d is over this many times the number of columns in use. The work on
# vectors of length d would then be the main cost.
MOSTLY_EMPTY = 4
# The unit lies between 2^-900 and 2^900, so that a penalty divided by it stays in range.
LARGEST_EXPONENT = 900


@dataclass(frozen=True)
class StandardForm:
    """The caller's `original`, the `problem` that solvers see, and the change between them."""

    original: Problem
    problem: Problem
    columns: Indices | slice  # the original's columns that `problem` keeps
    offset: float = 0.0  # an original target is offset + unit times the target in `problem`
    unit: float = 1.0

    @classmethod
    def unchanged(cls, problem: Problem) -> "StandardForm":
        return cls(problem, problem, problem.penalised)

    def restore(self, x: Floats) -> Floats:
        """Turn a point of the standard form into the same point of the original problem."""
        if self.problem is self.original:
            return x
        whole, coefficients = np.zeros(self.original.d), self.unit * x[self.problem.penalised]
        whole[self.columns] = coefficients
        if not self._has_exact_set:
            return self.original.constraint.project(whole)
        if self.original.intercept:
            # Large centres may cancel, so their products must not be rounded.
            terms = np.append(-self.problem.centres, [self.offset, self.unit])
            whole[-1] = rounded_once(terms, np.append(coefficients, [1.0, x[-1]]))
        return whole

    @property
    def _has_exact_set(self) -> bool:
        """Whether the constraint set was rescaled exactly, with no underflow or overflow."""
        old, new = self.original.constraint, self.problem.constraint
        return (*old.box, old.radius) == tuple(self.unit * size for size in (*new.box, new.radius))


@np.errstate(over="ignore", invalid="ignore")  # data that overflows is refused later
def standard_form(original: Problem) -> StandardForm:
    problem, columns = _without_empty_columns(original)
    if problem.intercept:
        problem = _centred(problem)
    if problem.loss.binary or problem.has_own_code or problem.start().any():
        return StandardForm(original, problem, columns)

    offset = target_offset(problem)
    targets, present = np.zeros(problem.n), _present_rows(problem)
    targets[present] = problem.targets[present] - offset
    exponent = math.frexp(float(np.abs(targets).max()))[1]
    # A power of two, so that dividing by it rounds nothing.
    unit = 2.0 ** min(max(exponent, -LARGEST_EXPONENT), LARGEST_EXPONENT)
    return StandardForm(original, _in_units(problem, targets, unit), columns, offset, unit)


def target_offset(problem: Problem) -> float:
    """A constant that an intercept can predict: the best one, or for Huber's loss the median."""
    if problem.loss.binary or not problem.intercept:
        return 0.0
    present = problem.targets[_present_rows(problem)]
    if not problem.loss.is_quadratic:
        return float(np.median(present))
    return float(present[0] + problem.weighted(problem.targets - present[0]).mean())


def _present_rows(problem: Problem) -> Indices:
    return np.arange(problem.n) if problem.weights is None else np.flatnonzero(problem.weights)


def _without_empty_columns(problem: Problem) -> tuple[Problem, Indices | slice]:
    """Hashed features leave most columns empty. Those stay at 0, and need no room in any vector."""
    data, every = problem.data, problem.penalised
    if isinstance(data, np.ndarray) or problem.penalty.own or problem.start().any():
        return problem, every
    used = np.flatnonzero(problem.design.column_counts[every])
    if not 0 < MOSTLY_EMPTY * used.size < problem.d:
        return problem, every
    places = np.zeros(problem.d, data.indices.dtype)
    places[used] = np.arange(used.size)
    return problem.on(assemble(data.data, places[data.indices], data.indptr, used.size)), used


def _centred(problem: Problem) -> Problem:
    """Centre each column whose mean is larger in size than its standard deviation.

    Such a column is nearly a multiple of the intercept's, which makes the problem ill-conditioned.
    It is also mostly non-zero, so centring costs it no sparsity. A constant column becomes exactly
    0, not a column of rounding errors.
    """
    data, design, rows = problem.data, problem.design, _present_rows(problem)
    step = rows.size // SAMPLE + 1
    sample = data[::step] if rows.size == problem.n else data[rows[::step]]  # a slice is no copy
    if not _is_offset(sample.mean(axis=0), _mean_squares(sample)).any():
        return problem
    shares = problem.weighted(np.full(problem.n, 1 / problem.n))
    means = design.transposed_product(shares)[:-1]
    centres = means * _is_offset(means, design.column_squares(shares)[:-1])

    columns, kept = np.flatnonzero(centres), np.ones(centres.size)
    for j in columns[_is_constant(_dense(sample[:, columns]))]:
        if _is_constant(values := _dense(data[:, [j]])[rows, 0]):
            centres[j], kept[j] = (0.0, 0.0) if np.ptp(values) else (values[0], 1.0)
    # The data is copied only to zero a column that is constant but for rounding.
    return problem.on(data if kept.all() else data @ diags_array(kept), centres)


def _mean_squares(data: Data) -> Floats:
    if isinstance(data, np.ndarray):
        return np.einsum("ij,ij->j", data, data) / len(data)
    return (data * data).mean(axis=0)


def _is_offset(means: Floats, mean_squares: Floats) -> Mask:
    """Whether each column's squared mean exceeds its variance."""
    return 2 * means**2 > mean_squares


def _is_constant(values: Floats) -> Mask:
    return np.ptp(values, axis=0) <= CONSTANT * np.abs(values[0])


def _dense(data: Data) -> Floats:
    return data if isinstance(data, np.ndarray) else data.toarray()


def _in_units(problem: Problem, targets: Floats, unit: float) -> Problem:
    """The problem with x and the `targets` divided by `unit`, which divides P by unit^2."""
    old, loss = problem.constraint, problem.loss
    lower, upper, radius = (_over(size, unit) for size in (*old.box, old.radius))
    region = replace(old, lower=lower, upper=upper, radius=radius)
    loss = loss if loss.is_quadratic else find_loss(loss.name, _over(loss.kink, unit))
    penalty = replace(problem.penalty, l1=_over(problem.l1, unit), constraint=region)
    return problem.with_objective(loss, penalty, targets / unit)


def _over(value: float, unit: float) -> float:
    """value / unit, but never rounded to 0 or infinity: that would change the kind of problem."""
    if value == 0 or math.isinf(value):
        return value
    return math.copysign(min(max(abs(value) / unit, math.ulp(0)), sys.float_info.max), value)
