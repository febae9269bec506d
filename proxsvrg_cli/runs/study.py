"""Running a config: one data set at a time, and on it one experiment at a time."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from proxsvrg_cli.config.experiment import Experiment, as_phrase
from proxsvrg_cli.config.loading import Config
from proxsvrg_cli.errors import InputError
from proxsvrg_cli.results.curves import Results
from proxsvrg_cli.results.files import load_results
from proxsvrg_cli.results.study import (
    Place,
    StudyResults,
    check_study_writable,
    shared_settings,
    write_study,
)
from proxsvrg_cli.runs.cluster import ClusterError
from proxsvrg_cli.runs.performing import without_folders
from proxsvrg_cli.runs.runner import RunOptions, run_experiment
from proxsvrg_cli.runs.store import claim_folder

Draw = Callable[[StudyResults], None]
Outcome = Results | Exception

log = logging.getLogger("proxsvrg")


def run_study(config: Config, synthetic: bool, options: RunOptions, draw: Draw) -> StudyResults:
    """`draw` gets each folder that was written, while the study's own is locked."""
    if not config.lists:  # nothing else could go on after an error, and there is no index to write
        (outcome,) = _outcomes(config, synthetic, options, draw)
        if isinstance(outcome, Exception):
            raise outcome
        return StudyResults.of(outcome)

    folder = options.out / config.name
    check_study_writable(folder, [experiment.name for experiment in config.experiments])
    with claim_folder(folder):
        outcomes = _outcomes(config, synthetic, replace(options, out=folder), draw)
        places = [
            _place(*pair, config, folder) for pair in zip(config.experiments, outcomes, strict=True)
        ]
        study = StudyResults(folder, config.name, places, config.varied)
        if not study.experiments:
            raise InputError(f"{config.name}: none of its problems could be run")
        if len(study.errors) < len(places):  # or else all is as the last run left it
            write_study(study)
            draw(study)
    return study


def _outcomes(
    config: Config, synthetic: bool, options: RunOptions, draw: Draw
) -> Iterator[Outcome]:
    for _, group in groupby(config.experiments, lambda experiment: experiment.data_name):
        yield from _on_one_data_set(list(group), synthetic, options, draw)


def _on_one_data_set(
    experiments: list[Experiment], synthetic: bool, options: RunOptions, draw: Draw
) -> Iterator[Outcome]:
    try:
        dataset = experiments[0].load_dataset(synthetic, options.progress)
    except (InputError, MemoryError) as error:
        if data_name := experiments[0].data_name:
            log.warning("%s is missing, so its problems are not run: %s", data_name, error)
        yield from [error] * len(experiments)
        return
    for experiment in experiments:
        outcome: Outcome
        try:
            with run_experiment(experiment, dataset, options) as outcome:
                if outcome.written:
                    draw(StudyResults.of(outcome))
        except ClusterError:
            raise  # no other experiment would fare better
        except (InputError, MemoryError, PermissionError) as error:
            outcome = error
            if experiment.data_name:
                log.warning("%s is not run: %s", experiment.name, error)
        yield outcome


def _place(experiment: Experiment, outcome: Outcome, config: Config, folder: Path) -> Place:
    settings, title = as_phrase(experiment.written(config.varied)), experiment.settings.title
    place = Place(experiment.name, experiment.data_name, settings, given_title=title)
    if isinstance(outcome, Results) and outcome.written:
        return replace(place, results=outcome)
    cause = "runs failed" if isinstance(outcome, Results) else str(outcome) or "out of memory"
    earlier = _earlier_results(experiment, folder)
    note = " (its earlier results are shown)" * bool(earlier)
    return replace(place, results=earlier, error=without_folders(cause).splitlines()[0] + note)


def _earlier_results(experiment: Experiment, folder: Path) -> Results | None:
    """Those that the same config left in the experiment's folder."""
    try:
        results = load_results(folder / experiment.name)
    except InputError:
        return None
    is_same = shared_settings(results.manifest["config"]) == shared_settings(experiment.resolved())
    return results if is_same else None
