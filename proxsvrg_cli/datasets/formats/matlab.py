"""SciPy's .mat reader, in a process of its own because a damaged file can crash it."""

import pickle
import shutil
import subprocess
import sys
from typing import IO, Any

_READER = """
import io, pickle, sys
from scipy.io import loadmat
try:
    result = loadmat(io.BytesIO(sys.stdin.buffer.read()))
except Exception as error:
    result = str(error) or type(error).__name__
pickle.dump(result, sys.stdout.buffer, protocol=5)
"""


def load_matlab(stream: IO[bytes]) -> dict[str, Any]:
    """The variables in a .mat file. Raises ValueError if it cannot be read."""
    command = [sys.executable, "-P", "-c", _READER]  # -P: import nothing from the current folder
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as reader:
        assert reader.stdin and reader.stdout
        shutil.copyfileobj(stream, reader.stdin)
        reader.stdin.close()
        try:
            result = pickle.load(reader.stdout)
        except (EOFError, pickle.UnpicklingError):
            result = "SciPy's reader crashed"
    if isinstance(result, str):
        raise ValueError(result)
    return result
