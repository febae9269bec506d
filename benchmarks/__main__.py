"""python -m benchmarks [SECTION ...] prints Markdown tables."""

from collections.abc import Callable
from functools import partial

import click

from benchmarks import commands, lanes, own_loss, page, peers, slow_passes, solvers, suite, system
from benchmarks.suite_problems import CLOSE_CASES
from benchmarks.workloads import Table, Workload, dense_workload, load_workloads, small_workloads

SECTIONS: dict[str, Callable[[list[Workload]], Table]] = {
    "machine": system.machine,
    "passes": lambda workloads: solvers.passes([*workloads, dense_workload()]),
    "slow": lambda workloads: slow_passes.costs(workloads[0], dense_workload()),
    "own-loss": own_loss.costs,
    "lanes": lambda workloads: lanes.costs([*small_workloads(), *workloads, dense_workload()]),
    "commands": commands.waits,
    "solve": solvers.certified_solve,
    "unpenalised": lambda workloads: solvers.unpenalised_fits([workloads[1], *small_workloads()]),
    "suite": suite.compare,
    "close": partial(suite.compare, cases=CLOSE_CASES),
    "peers": peers.compare,
    "reading": system.reading,
    "jobs": system.jobs,
    "scaling": system.scaling,
    "dense-memory": system.dense_memory,
}


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--write", is_flag=True, help="Put each finished table into docs/performance.md.")
@click.option(
    "--against", metavar="COMMIT", help="Race the section `commands` against this commit."
)
def main(sections: tuple[str, ...], write: bool, against: str | None) -> None:
    """Measure everything, or the named sections. Real data is taken from $PROXSVRG_DATA."""
    if write and against:
        raise click.UsageError("the page gives today's waits alone, so a race cannot be written")
    workloads = load_workloads()
    tables = SECTIONS | {"commands": partial(commands.waits, against=against)}
    for name in dict.fromkeys(["machine", *(sections or SECTIONS)]):
        click.echo(f"\n## {name}\n")
        lines = []
        for line in page.markdown(tables[name](workloads)):  # each as it is measured
            click.echo(line)
            lines.append(line)
        if write:
            text = page.with_table(page.PAGE.read_text("utf-8"), name, lines)
            page.PAGE.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
