"""What linked vectors and prox vectors, which both put steps off, ask of their arguments."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from proxsvrg_cli.errors import InputError
from proxsvrg_cli.kernels.own_loops.lazy_vector import LazyVector
from proxsvrg_cli.kernels.own_loops.parts import LinkedVector
from proxsvrg_cli.kernels.own_loops.prox_vector import ProxVector
from proxsvrg_cli.problem.problem import Problem


def check_putting_off(problem: Problem, vectors: Iterable[ArrayLike]) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(f"the first argument must be the Problem, not a {type(problem).__name__}")
    if not problem.penalty.is_by_coordinate:
        raise InputError("steps can be put off in a box, but with no ball, simplex or own penalty")
    for vector in vectors:
        if isinstance(vector, LinkedVector | LazyVector | ProxVector):
            raise TypeError("the first values must be arrays: read a vector with kit.to_array")
        if np.shape(vector) != (problem.d,):
            raise ValueError(f"each vector must have the problem's {problem.d:,} coordinates")
