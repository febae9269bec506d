"""python -m benchmarks [SECTION ...] prints Markdown tables."""

from functools import partial

import click

from benchmarks import peers, solvers, suite, system
from benchmarks.suite_problems import CLOSE_CASES
from benchmarks.workloads import dense_workload, load_workloads
from proxsvrg_cli.runs.provenance import environment

SECTIONS = {
    "passes": lambda workloads: solvers.passes([*workloads, dense_workload()]),
    "solve": solvers.certified_solve,
    "suite": suite.compare,
    "close": partial(suite.compare, cases=CLOSE_CASES),
    "peers": peers.compare,
    "reading": system.reading,
    "startup": system.startup,
    "jobs": system.jobs,
    "scaling": system.scaling,
    "dense-memory": system.dense_memory,
}


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
def main(sections: tuple[str, ...]) -> None:
    """Measure everything, or the named sections. Real data is taken from $PROXSVRG_DATA."""
    machine = environment()
    versions = ", ".join(f"{name} {version}" for name, version in machine["versions"].items())
    click.echo(f"{machine['processor']}; {versions}")
    workloads = load_workloads()
    for name in sections or SECTIONS:
        click.echo(f"\n## {name}\n")
        for number, row in enumerate(SECTIONS[name](workloads)):  # each as it is measured
            click.echo(f"| {' | '.join(row)} |" + f"\n{'|---' * len(row)}|" * (number == 0))


if __name__ == "__main__":
    main()
