"""An experiment's folder while it runs: locked, and with each finished run in a file of its own."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from proxsvrg_cli.experiment.driver import Trace
from proxsvrg_cli.files import PARTIAL_SUFFIX, read_sealed, write_sealed

ABANDONED_AFTER = 60  # seconds; `plot` takes no lock, and may be writing a younger file

log = logging.getLogger("proxsvrg")


class RunStore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / "runs"

    def load(self, key: str) -> Trace | None:
        path = self._folder / key
        content = read_sealed(path)
        if content is None and path.exists():
            log.warning("%s is damaged, so its run is redone", path)
        return None if content is None else Trace(**json.loads(content))

    def save(self, key: str, trace: Trace) -> None:
        if trace.status != "failed":  # the cause may be gone next time
            write_sealed(self._folder / key, json.dumps(vars(trace)).encode())


@contextmanager
def claim_folder(folder: Path) -> Iterator[RunStore]:
    """Wait until no other command is working here. A killed command's lock dies with it."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".proxsvrg-lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.warning("waiting for another command that is writing to %s", folder)
        lock.acquire()
    try:
        for place in (folder, folder / "runs"):
            for partial in place.glob(f".*{PARTIAL_SUFFIX}"):
                with suppress(OSError):
                    if time.time() - partial.stat().st_mtime > ABANDONED_AFTER:
                        partial.unlink()
        yield RunStore(folder)
    finally:
        lock.release()
