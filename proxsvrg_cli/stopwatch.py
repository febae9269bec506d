"""A clock that stops while numba compiles or loads a kernel."""

import threading
from time import perf_counter
from typing import Any, Self

from numba.core import event


class _CompilerTime(threading.local):
    seconds = 0.0
    depth = 0


_compiler = _CompilerTime()


class _Listener(event.Listener):
    def on_start(self, _: Any) -> None:
        if _compiler.depth == 0:
            _compiler.seconds -= perf_counter()
        _compiler.depth += 1

    def on_end(self, _: Any) -> None:
        _compiler.depth -= 1
        if _compiler.depth == 0:
            _compiler.seconds += perf_counter()


event.register("numba:compiler_lock", _Listener())


class Stopwatch:
    """Adds up the time spent inside its `with` blocks."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def __enter__(self) -> Self:
        self._started = perf_counter() - _compiler.seconds
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds += perf_counter() - _compiler.seconds - self._started
