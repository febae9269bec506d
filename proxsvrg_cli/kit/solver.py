"""What every solver is: frozen parameters, and an endless generator of iterates."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self

from numpy.random import Generator
from pydantic import BaseModel, ConfigDict

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.errors import InputError
from proxsvrg_cli.problem.penalty import Penalty
from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.support.recording import recorded


class _Fields(NamedTuple):
    x: Floats
    cost: float
    snapshot: Floats | None = None  # Prox-SVRG's, for measuring the variance of its direction


class Iterate(_Fields):
    """The current point, and the component gradients spent since the one before (n is a pass).

    Each key of `log` becomes a column of the results. It is no field of the tuple, so that code
    which unpacks an iterate into three keeps working.
    """

    log: Mapping[str, float] = MappingProxyType({})

    def __new__(
        cls,
        x: Floats,
        cost: float,
        snapshot: Floats | None = None,
        log: Mapping[str, float] | None = None,
    ) -> Self:
        iterate = super().__new__(cls, x, cost, snapshot)
        if log is not None:
            iterate.log = log
        return iterate

    def _replace(self, **changes: Any) -> Self:
        fields: dict[str, Any] = self._asdict() | {"log": self.log or None} | changes
        return type(self)(**fields)


class Solver(BaseModel):
    """A method. Subclasses declare their parameters as fields, and implement `iterate`."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True, defer_build=True)

    title: ClassVar[str]  # as in legends; in lower case, its name in configs and results
    stochastic: ClassVar[bool] = True  # if not, one run serves every seed
    can_diverge: ClassVar[bool] = True  # if not, a high objective is only a slow start

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "title" not in vars(cls):
            cls.title = cls.__name__

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle of an earlier release lacks the parameters that were added since."""
        fields = type(self).model_fields.items()
        added = {name: field.default for name, field in fields if name not in state["__dict__"]}
        super().__setstate__(state | {"__dict__": state["__dict__"] | added})

    @property
    def name(self) -> str:
        return self.title.lower()

    @abstractmethod
    def iterate(self, problem: Problem, rng: Generator) -> Iterator[Iterate]:
        """Start from `problem.start()` and yield about once a pass. Each yield is logged."""

    def check(self, penalty: Penalty, intercept: bool) -> None:
        """Raise InputError if the method cannot take such a problem. Called before any run."""

    def resolve(self, problem: Problem) -> dict[str, Any]:
        """The parameters as they are used on this problem, for the record."""
        return recorded(self)

    def likely_value(self, problem: Problem) -> float:
        """Where the search over powers of ten starts, for a parameter set to `auto`."""
        return 0.01 / problem.lipschitz.mean()


def require_separable(solver: Solver, penalty: Penalty) -> None:
    if not penalty.constraint.separable:
        raise InputError(
            f"{solver.title} takes a box or nonnegativity, but not the {penalty.constraint.kind}"
        )


def require_coordinatewise_dual(solver: Solver, penalty: Penalty, intercept: bool) -> None:
    """For RDA and SDCA, where each x_j is a function of one entry of a sum of gradients."""
    require_separable(solver, penalty)
    if intercept:
        raise InputError(f"{solver.title} cannot leave an intercept unpenalised")
