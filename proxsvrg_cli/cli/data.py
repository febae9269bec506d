"""`proxsvrg data`."""

from typing import Any

import click

from proxsvrg_cli.cli import options
from proxsvrg_cli.cli.output import print_fields, print_table, reporting


@click.group()
def data() -> None:
    """List, fetch and describe data sets."""


@data.command("list")
def list_() -> None:
    """List the named data sets, and where each is."""
    from proxsvrg_cli.datasets import list_datasets

    rows = []
    for entry in list_datasets():
        place = str(entry.path or "not fetched") if entry.origin == "official" else entry.origin
        rows.append([entry.name, f"{entry.n:,} x {entry.d:,}", entry.description, place])
    print_table(["name", "shape", "what", "where"], rows, left=4)


@data.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
def fetch(names: tuple[str, ...]) -> None:
    """Download and check the paper's data sets; print their paths."""
    from proxsvrg_cli import datasets

    for name in names:
        with reporting() as progress:
            path = datasets.fetch(name, progress)
        click.echo(path)


@data.command()
@click.argument("source", metavar="FILE")
@options.reading
def info(source: str, **reading: Any) -> None:
    """Describe a file, or a named data set, as the solvers will see it."""
    from proxsvrg_cli.datasets import describe
    from proxsvrg_cli.problem.scaling import scaling_report

    dataset = options.read_data(source, reading)
    constants, warnings = scaling_report(dataset.matrix)
    print_fields({**describe(dataset), **constants})
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)
