"""What is logged of each iterate, beside the driver's own columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.arrays.matrices import Data
from proxsvrg_cli.errors import InputError
from proxsvrg_cli.kit.solver import Iterate
from proxsvrg_cli.metrics import (
    METRICS,
    Observation,
    OwnMetric,
    as_number,
    needing,
    own_column_name,
)
from proxsvrg_cli.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Monitor:
    """A problem, and what its metrics need. A cluster's workers get this once, for all tasks."""

    problem: Problem
    metrics: tuple[str, ...] = ()
    optimum: Any = None
    test: tuple[Data, Floats] | None = None  # rows and targets
    own: Mapping[str, OwnMetric] = field(default_factory=dict)  # the user's, among `metrics`

    @cached_property
    def _test_problem(self) -> Any:
        return self.test and self.problem.on_rows(*self.test)

    def observe(self, x: Floats, last: Observation | None = None) -> Observation:
        """The `last` one again if x has not moved, as in a pass that takes a full gradient."""
        if last and np.array_equal(x, last.x):
            return last
        point, with_gradient = (
            self.problem.checked(x).copy(),
            bool(needing("gradient", self.metrics)),
        )
        return Observation(self.problem, point, self.optimum, self._test_problem, with_gradient)

    def measure(self, at: Observation) -> dict[str, float]:
        return {
            name: self.measure_own(name, at.x) if name in self.own else METRICS[name].measure(at)
            for name in self.metrics
        }

    def measure_own(self, name: str, x: Floats) -> float:
        try:
            value = self.own[name](self.problem, x.copy())  # it may change its copy
        except (Exception, SystemExit) as error:
            raise InputError(f"the metric {name} raised {type(error).__name__}: {error}") from error
        return as_number(value, f"the metric {name}")

    def solvers_log(self, iterate: Iterate, known: Mapping[str, object]) -> dict[str, float]:
        """Names are checked unless they are `known` from earlier rows."""
        for name in iterate.log:
            if name in self.own:
                raise InputError(f"the solver logs '{name}', which is also the name of a metric")
            if name not in known or name in self.metrics:
                own_column_name(name)
        return {name: as_number(v, f"the log's {name}") for name, v in iterate.log.items()}
