import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent.parent
REAL_DATA = os.environ.get("PROXSVRG_DATA")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Tests and their subprocesses share compiled kernels, but never touch the user's own cache.
os.environ["PROXSVRG_CACHE"] = str(ROOT / ".pytest_cache" / "proxsvrg")
os.environ["PROXSVRG_OFFLINE"] = "1"  # only the tests that start a server of their own lift this


@pytest.fixture(scope="session")
def real_file():
    """Find a file of real data by name, or skip the test."""

    def find(name):
        if not REAL_DATA or not (Path(REAL_DATA) / name).is_file():
            pytest.skip(f"{name} is not in PROXSVRG_DATA")
        return (Path(REAL_DATA) / name).resolve()

    return find
