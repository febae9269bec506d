"""Which runs an experiment needs, given those that are done."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from proxsvrg_cli.experiment.config import Config
from proxsvrg_cli.experiment.driver import Trace
from proxsvrg_cli.experiment.entries import Entry
from proxsvrg_cli.experiment.tasks import Task, digest, has_bounds, product_version
from proxsvrg_cli.experiment.tuning import Search, search
from proxsvrg_cli.experiment.user_solvers import code_digest
from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.solvers.base import Solver


class PlannedRun(NamedTuple):
    entry: Entry
    seed: int
    task: Task
    search: Search


class Plan:
    def __init__(self, config: Config, problem: Problem) -> None:
        self._config, self._problem = config, problem
        self.problem_key = digest(product_version(), problem.fingerprint, config.problem_settings())
        classes = {type(entry.solver) for entry in config.entries}
        self._code = {solver_class: code_digest(solver_class) for solver_class in classes}

    def missing(self, done: Mapping[str, Trace]) -> list[Task]:
        """The runs that can start now. Finishing them may call for more, where `auto` is used."""
        seeds = self._config.settings.seeds
        tasks = []
        for entry in self._config.entries:
            found = self._search(entry, done)
            tasks += [self._task(candidate, seeds[0]) for candidate in found.candidates]
            if found.winner is not None:
                tasks += [self._task(found.winner, seed) for seed in seeds]
        return list({task.key: task for task in tasks if task.key not in done}.values())

    def runs(self, done: Mapping[str, Trace]) -> Iterator[PlannedRun]:
        """The run behind each curve and seed, once nothing is missing."""
        for entry in self._config.entries:
            found = self._search(entry, done)
            assert found.winner is not None
            for seed in self._config.settings.seeds:
                yield PlannedRun(entry, seed, self._task(found.winner, seed), found)

    def _search(self, entry: Entry, done: Mapping[str, Trace]) -> Search:
        def score(candidate: Solver) -> float | None:
            trace = done.get(self._task(candidate, self._config.settings.seeds[0]).key)
            return trace.score if trace else None

        return search(entry.solver, self._problem, score)

    def _task(self, solver: Solver, seed: int) -> Task:
        settings = self._config.settings
        seed = seed if solver.stochastic else 0
        method = solver.name, self._code[type(solver)], solver.model_dump(mode="json")
        run = seed, settings.passes, settings.bounds and has_bounds(solver)
        return Task(digest(self.problem_key, method, *run), solver, *run)
