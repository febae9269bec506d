"""Proximal stochastic steps, taken by whichever compiled kernel suits the data."""

from collections.abc import Generator
from typing import Any

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.kernels.simd.lanes import Lanes
from proxsvrg_cli.kernels.steps.lazy import LEAST_SHRINK
from proxsvrg_cli.kernels.steps.update import Update
from proxsvrg_cli.kit.recursive_paths import RecursiveSweepPath, restrained_path
from proxsvrg_cli.kit.sampling import Samples, row_cost
from proxsvrg_cli.kit.solver import Iterate
from proxsvrg_cli.kit.update_paths import LazyPath, Path, SeenPath, SweepPath
from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.problem.tally import current_tally
from proxsvrg_cli.support.notices import log
from proxsvrg_cli.support.parsing import positive

Steps = Generator[Iterate, None, Floats]


class Stepper:
    """Holds a point x, and takes compiled proximal stochastic steps from it.

    A step is x <- prox(x - step v). The direction v is a remembered mean gradient, plus the
    batch's mean of::

        row_weight (slope of row i at x - its remembered slope) a_i / (n q_i)

    A slope is the derivative of a row's loss with respect to its prediction a_i . x. The l2 term
    is applied exactly, in v or in the prox as the problem's splitting says.

    x begins at `problem.start()`, and all that is remembered begins at 0, which gives Prox-SG's
    steps. After `take_snapshot` they are Prox-SVRG's, and with `renews_memory` they are SAGA's.
    `Stochastic.stepper` makes one from a solver's parameters, and `Stochastic` has an example.

    Parameters
    ----------
    problem : Problem
        What to minimise.
    step : float
        The step size, as a number.
    samples : Samples
        The stream of rows. It is kept as the attribute `samples`.
    averages : bool, default=False
        Keep the `mean` of the iterates of each `run`.
    renews_memory : bool, default=False
        After each step, remember its rows' slopes, and update the mean gradient to match.
    row_weight : float, default=1.0
        The factor in the formula above: 1 for an unbiased direction, and 1 / n for SAG's.
    divides_by_seen : bool, default=False
        For SAG: average over the rows drawn so far, not over all n. It needs a batch of 1. Until
        every row has been drawn, a step takes time in proportion to d.
    extra_l2 : float, default=0.0
        Add (extra_l2 / 2) |x|^2 to R, in these steps only.
    """

    _recursive = False

    def __init__(
        self,
        problem: Problem,
        step: float,
        samples: Samples,
        *,
        averages: bool = False,
        renews_memory: bool = False,
        row_weight: float = 1.0,
        divides_by_seen: bool = False,
        extra_l2: float = 0.0,
    ) -> None:
        if divides_by_seen and samples.batch > 1:
            raise ValueError("divides_by_seen takes one row a step")
        self._problem, self.samples, self._averages = problem, samples, averages
        self._renews, self._row_weight, self._extra_l2 = renews_memory, row_weight, extra_l2
        self._lanes = lanes = Lanes.of(step)
        self._memory = lanes.zeros(problem.n)
        self._snapshot: Floats | None = None
        self._mean: Floats | None = None
        self._row_cost = 1
        self._configure(step)
        self._path = self._new_path(SeenPath if divides_by_seen else self._usual_path())
        start = problem.start()
        self._idle_value = start[0]  # for empty columns, which the kernels may leave out
        self.move_to(lanes.spread(start))

    @property
    def x(self) -> Floats:
        """The current point. To change it, call `move_to`."""
        return self._x

    @property
    def mean(self) -> Floats:
        """The mean of the iterates of the last `run`. It needs `averages=True`."""
        if self._mean is None:
            raise ValueError("the mean needs `averages=True`, and a run")
        return self._mean

    @property
    def step(self) -> float:
        """The step size, as a number. It can be set between runs."""
        return self._step

    @step.setter
    def step(self, step: float) -> None:
        rate = self._rate
        self._configure(step)
        self._path.drift *= self._rate / rate

    def move_to(self, x: Floats) -> None:
        """Jump to a copy of the point x, at no cost. What is remembered stays."""
        self._x = self._checked_point(x).copy()
        self._path.x[:] = self._problem.design.pack(self._x)

    def take_snapshot(self, snapshot: Floats) -> Steps:
        """Spend a pass on the full gradient at the point `snapshot`. x does not move.

        The steps that follow are SVRG's around that point. Call it with `yield from`: it yields one
        `Iterate` of cost n, and returns the gradient of F at the snapshot.
        """
        at_snapshot = self._problem.evaluate(snapshot, value=False)
        self.remember(at_snapshot.slopes, at_snapshot.gradient)
        self._snapshot = snapshot
        yield Iterate(self.x, self._problem.n)
        return self._problem.smooth(snapshot, at_snapshot)[1]

    def remember(self, slopes: Floats, mean_gradient: Floats) -> None:
        """Set by hand what the steps are corrected against, as `take_snapshot` does.

        `slopes` has each row's slope, and `mean_gradient` is the gradient of the mean loss, without
        the l2 term. `Problem.evaluate` gives both. Declare their cost in an `Iterate` yourself.
        """
        if row_cost(self._problem) == 2 and not self._renews:
            self._row_cost = 2
        self._memory[:] = slopes
        self._path.drift[:] = self._rate * self._problem.design.pack(mean_gradient)

    def run(self, m: int | str, *, to_mean: bool = False) -> Steps:
        """Take m steps. Call it with `yield from`, since nothing happens until it is iterated.

        Parameters
        ----------
        m : int or str
            The number of steps; or a formula like "2n", for the steps that take that many
            rows.
        to_mean : bool, default=False
            End on the mean of this run's iterates, not on the last one. It needs `averages=True`.

        Yields
        ------
        Iterate
            The current point with its cost, about once a pass and at the end.

        Returns
        -------
        ndarray of shape (d,)
            The point reached, as the value of the `yield from`.
        """
        problem, samples = self._problem, self.samples
        count, between_logs = samples.steps_for(m), samples.steps_between_logs(self._row_cost)
        self._renew_path()
        path = self._path
        if self._averages:
            path.total[:] = 0
        for done in range(0, count, between_logs):
            steps, used = min(between_logs, count - done), samples.used
            unused = path.advance(self._update, samples.take(steps, path.step_work, ahead=True))
            if unused is not None:
                samples.put_back(unused)
                if samples.used == used:
                    break
            ends = done + steps == count
            if ends and self._averages:
                self._mean = problem.design.unpack(path.total / count, self._idle_value)
            if ends and to_mean:
                self.move_to(self.mean)
            else:
                self._x = self._point()
            # With a snapshot, the variance of v is measured. That is for iterates, not their mean.
            snapshot = None if ends and to_mean else self._snapshot
            cost = (samples.used - used) * self._row_cost
            current_tally().component_gradients += cost
            yield Iterate(self.x, cost, snapshot)
            if unused is not None:
                break
        return self.x

    def _point(self) -> Floats:
        """The current point, taken from the kernels' coordinates back to the problem's."""
        return self._problem.design.unpack(self._path.x, self._idle_value)

    def _checked_point(self, x: Floats) -> Floats:
        return self._problem.checked(x)

    def _checked_step(self, step: float) -> float:
        return positive(step, "step")

    def _configure(self, step: float) -> None:
        """Work out the constants that the kernels need for this step size.

        Under either splitting, a step is x <- soft_threshold(shrink x - rate v, rate l1), where v
        has no l2 term. So `shrink` and `rate` carry all the effect of l2.
        """
        problem, number = self._problem, self._lanes.number
        self._step = self._checked_step(step)
        scale = 1 / (1 + step * (problem.l2 - problem.l2_in_f + self._extra_l2))
        self._rate = rate = scale * step
        shrink = scale * (1 - step * problem.l2_in_f)
        shrink += 1e-100 * (shrink == 0)  # it is divided by below; this erases x as well as 0 does
        intercept = (
            np.argmax(problem.design.pack(np.arange(problem.d))) if problem.intercept else -1
        )
        self._update = Update(
            shrink=number(shrink),
            threshold=number(rate * problem.penalty.threshold),
            lower=problem.constraint.lower,
            upper=problem.constraint.upper,
            row_gain=number(rate * self._row_weight / shrink),
            drift_gain=number(rate / problem.n),
            intercept=int(intercept),
            intercept_gain=number(1 / scale),
            memory=self._lanes.array(self._memory),
            importance=self.samples.importance,
            renews=bool(self._renews),
            rate=number(rate),
            own=problem.penalty.own_calls(problem.penalised.stop),
        )

    def _usual_path(self) -> type[Path]:
        """Lazy steps where the data is sparse enough, and otherwise sweeps over all of x."""
        # A lazy step catches up on missed steps by a formula. That fails at a step of 1 / l2 or
        # more, where a coordinate oscillates.
        lazy = self._problem.design.layout == "lazy" and np.min(self._update.shrink) >= LEAST_SHRINK
        return LazyPath if lazy else SweepPath

    def _new_path(self, kind: type[Path]) -> Path:
        log.debug("the steps are %s", kind.description)
        return kind(self._problem, self.samples.batch, self._averages, self._recursive, self._lanes)

    def _renew_path(self) -> None:
        """Change the way of stepping if a new step size calls for it, or SAG has seen every row."""
        old = self._path
        if isinstance(old, SeenPath) and not old.seen.all():
            return
        if type(old) is not self._usual_path():
            self._path = self._new_path(self._usual_path())
            self._path.x[:], self._path.drift[:] = old.x, old.drift


class RecursiveStepper(Stepper):
    """A `Stepper` with SARAH's direction, in place of SVRG's.

    `take_snapshot` sets v to the full gradient. Each batch then adds to v the change in its own
    gradient since the previous point, so a row costs two gradients.

    Parameters
    ----------
    problem, step, samples
        As for `Stepper`.
    gamma : float, default=1.0
        The share of each move that is made: x <- (1 - gamma) x + gamma prox(x - step v).
    stop : float, default=0.0
        SARAH+'s rule: a `run` ends early once a step's squared length is at most this share of
        that of the step from the snapshot. 0 is never. It cannot be combined with `averages`.
        With l1 or a constraint, it makes a step cost d, however sparse its row is.
    **options
        Passed on to `Stepper`.
    """

    _recursive = True

    def __init__(
        self,
        problem: Problem,
        step: float,
        samples: Samples,
        *,
        gamma: float = 1.0,
        stop: float = 0.0,
        **options: Any,
    ) -> None:
        if stop and options.get("averages"):
            raise ValueError("a run that can stop before its first step has no mean")
        self._gamma, self._stop = float(gamma), float(stop)
        self._is_restrained = gamma != 1 or stop != 0
        super().__init__(problem, step, samples, **options)
        self._begin_stage()

    def take_snapshot(self, snapshot: Floats) -> Steps:
        """Jump to `snapshot`, spend a pass on v = grad F there, and take one step with that v.

        Call it with `yield from`: it yields one `Iterate` of cost n, and returns that gradient.
        """
        at_snapshot = self._problem.evaluate(snapshot, value=False)
        self.move_to(snapshot)
        self.remember(at_snapshot.slopes, at_snapshot.gradient)
        self._begin_stage()
        self._x, self._row_cost = self._point(), 2
        yield Iterate(self.x, self._problem.n)
        return self._problem.smooth(snapshot, at_snapshot)[1]

    def _point(self) -> Floats:
        """The current point. The kernels stay one step behind, so that step is taken here.

        They hold SARAH's previous point and its direction v, since the next change of v needs both.
        """
        problem, previous = self._problem, super()._point()
        direction = problem.design.unpack(self._path.drift / self._rate)
        direction += problem.penalty_gradient(previous)
        moved, scale = previous - self.step * direction, 1 / (1 + self.step * self._extra_l2)
        moved[problem.penalised] *= scale  # an extra l2 scales both the point and the step
        target = problem.prox(moved, scale * self.step)
        return target if self._gamma == 1 else (1 - self._gamma) * previous + self._gamma * target

    def _begin_stage(self) -> None:
        if self._is_restrained:
            assert isinstance(self._path, RecursiveSweepPath)
            self._path.restrain(self._gamma, self._stop)

    def _usual_path(self) -> type[Path]:
        if self._is_restrained:
            return restrained_path(self._problem, self.samples.batch, bool(self._stop))
        return LazyPath if super()._usual_path() is LazyPath else RecursiveSweepPath
