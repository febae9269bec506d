"""Which of a folder's figures and pages still show its results, so `run` can leave them be."""

import hashlib
import json
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from proxsvrg_cli.results.curves import CURVE_COLUMNS, Results
from proxsvrg_cli.results.study import StudyResults
from proxsvrg_cli.support.code_checksums import source_digest, whole_package
from proxsvrg_cli.support.files import read_sealed, write_sealed, write_whole

LEDGER = ".proxsvrg-drawn"
TEMPLATE = Path(__file__).with_name("page.html")
LIBRARIES = ("matplotlib", "jinja2", "numpy")


class Ledger:
    """The checksum of each file that was made from what `source` stands for.

    Without a `source`, no file is current, and nothing is recorded.
    """

    def __init__(self, folder: Path, source: str | None = None) -> None:
        self.folder, self._source = folder, source
        stored = json.loads((source and read_sealed(folder / LEDGER)) or "{}")
        self._files: dict[str, str] = stored.get(source, {})

    @property
    def is_all_current(self) -> bool:
        return bool(self._files) and all(self.current(name) is not None for name in self._files)

    def current(self, name: str) -> bytes | None:
        """The file's content; or None if it is missing, damaged, or made from something else."""
        with suppress(OSError):
            if name in self._files:
                content = (self.folder / name).read_bytes()
                return content if _checksum(content) == self._files[name] else None
        return None

    def write(self, name: str, content: bytes) -> None:
        write_whole(self.folder / name, content)
        self._files[name] = _checksum(content)

    def close(self) -> None:
        """Call this once all is written, so that a command that was killed has recorded nothing."""
        if self._source:
            kept = {name: sha for name, sha in self._files.items() if (self.folder / name).exists()}
            write_sealed(self.folder / LEDGER, json.dumps({self._source: kept}).encode())


def source_of(study: StudyResults, is_part: bool) -> str | None:
    """A checksum of all that a folder's figures depend on; None if our code is being edited."""
    if not (code := source_digest(whole_package())):
        return None
    software = code, _checksum(TEMPLATE.read_bytes()), [version(name) for name in LIBRARIES]
    places = [vars(p) | {"results": p.results and _content(p.results)} for p in study.places]
    return _checksum(json.dumps([software, study.name, study.varied, places, is_part]).encode())


def _content(results: Results) -> list[object]:
    """The manifest's own checksum of the curves leaves out seconds and metrics."""
    names = (*CURVE_COLUMNS, *results.metrics)
    columns = (curve.column(name).tobytes() for curve in results.curves for name in names)
    return [results.manifest, _checksum(b"".join(columns))]


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
