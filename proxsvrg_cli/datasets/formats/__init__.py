"""Readers for each format of data file."""

from proxsvrg_cli.datasets.formats.dispatch import read_file

__all__ = ["read_file"]
