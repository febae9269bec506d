"""Compile functions with numba, and keep the machine code in the user's cache folder.

Numba's own cache misses edits to callees in other files, writes beside the source, trusts damaged
files, and can mix up two signatures that two processes save at once. This one has one sealed file
for each signature, keyed by all the source in the function's folder.
"""

import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from proxsvrg_cli.files import cache_folder, read_sealed, source_digest, write_sealed

Function = TypeVar("Function", bound=Callable[..., Any])

# Never `nnan` or `ninf`: they would hide divergence. Without the runtime (`_nrt`) a function cannot
# allocate, and passing arrays to a helper costs no reference counting.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


def compiled(function: Function) -> Function:
    """An entry point, called from Python: cached, without the GIL, and unable to allocate."""
    dispatcher = numba.njit(function, nogil=True, **OPTIONS)
    if dispatcher is not function:  # it is, under NUMBA_DISABLE_JIT
        dispatcher._cache = _SealedCache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A helper of compiled functions, which also runs as plain Python."""
    return cast(Function, _helper(function, OPTIONS))


def inlined_sum(function: Function) -> Function:
    """A helper whose additions may be reordered, so that its sum uses vector instructions."""
    return cast(Function, _helper(function, OPTIONS | {"fastmath": {"contract", "reassoc"}}))


def _helper(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return numba.extending.register_jitable(forceinline=True, **options)(function)


@cache
def _toolchain_and_source(folder: Path) -> tuple[str | None, ...]:
    switches = (os.environ.get(name) for name in ("NUMBA_BOUNDSCHECK", "NUMBA_OPT"))
    source = source_digest([folder, Path(__file__).parent])
    return (sys.version, numba.__version__, source, *switches)


class _SealedCache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._function
        source = _toolchain_and_source(Path(inspect.getfile(function)).parent)
        key = repr((function.__module__, str(signature), codegen.magic_tuple(), source))
        digest = hashlib.sha256(key.encode()).hexdigest()[:32]
        return cache_folder() / "kernels" / f"{function.__name__}-{digest}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        content = read_sealed(self._path(signature, context.codegen()))
        return content and CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # a full or read-only cache only costs time
            write_sealed(self._path(signature, result.codegen), dumps(result._reduce()))
