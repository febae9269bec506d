"""Helper processes, for work that holds the GIL: drawing and compiling.

A helper ends with its pipe, so none outlives a command that is killed. Whatever a helper fails to
do, or would warn of, is done here instead, where the user sees any message as usual.
"""

import json
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain, islice
from threading import Thread
from typing import Any, Self, TypeVar

from proxsvrg_cli.kernels.threads import thread_count

Result = TypeVar("Result")

MOST_HELPERS = 3  # a folder seldom has more figures, and each helper takes 100 MB

_PROGRAM = """
import gc, json, logging, pickle, sys
gc.set_threshold(50_000)
logging.getLogger("proxsvrg").addFilter(sys.exit)
answers, sys.stdout = sys.stdout.buffer, sys.stderr
sys.path[:] = json.loads(sys.argv[1])
for module in sys.argv[2:]:
    __import__(module)
answer = None
while True:
    pickle.dump(answer, answers)
    answers.flush()
    answer = pickle.load(sys.stdin.buffer)()
"""


class Helpers:
    """None is started until it is asked for."""

    def __init__(self, allowed: bool = True) -> None:
        self._most = min(thread_count() - 1, MOST_HELPERS) if allowed else 0
        self._started: list[_Helper] = []
        self._used: list[_Helper] = []  # by `leave`; they may have been closed since

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self._started:
            self._started.pop().close()

    def start(self, count: int, modules: Sequence[str] = ()) -> bool:
        """Returns whether there is any. A new one imports the `modules` before it takes a call."""
        with suppress(OSError):
            while len(self._started) < min(count, self._most):
                self._started.append(_Helper(modules))
        return bool(self._started)

    def wait_until_idle(self) -> None:
        for helper in self._started:
            with suppress(Exception):
                helper.wait_until_ready()

    def leave(self, call: Callable[[], object]) -> None:
        """Have the call made by the time of `finish`: by a helper, while this thread goes on."""
        with suppress(Exception):
            self._started[0].wait_until_ready()
            self._started[0].begin(call)
            self._used.append(self._started[0])
            return
        call()

    def finish(self) -> None:
        self.wait_until_idle()
        while self._used:
            if call := self._used.pop().take_back():
                call()

    def call_all(self, calls: Sequence[Callable[[], Result]]) -> list[Result]:
        """This thread takes the first. Then it and the helpers each take the next that waits."""
        results: dict[int, Result] = {}
        waiting = iter(range(len(calls)))
        first = list(islice(waiting, 1))

        def feed(helper: _Helper) -> None:
            with suppress(Exception):
                helper.wait_until_ready()
                for number in waiting:
                    results[number] = helper.call(calls[number])

        feeders = [Thread(target=feed, args=[helper], daemon=True) for helper in self._started]
        for feeder in feeders:
            feeder.start()
        try:
            for number in chain(first, waiting):
                results[number] = calls[number]()
            for feeder in feeders:
                feeder.join()
        except BaseException:
            self.close()  # or a later call could get the answer to one of these
            raise
        return [results[k] if k in results else call() for k, call in enumerate(calls)]


class _Helper:
    def __init__(self, modules: Sequence[str]) -> None:
        path = json.dumps(list(map(str, sys.path)))
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, path, *modules],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
        )  # fmt: skip
        self._is_ready = False
        self._owed: Callable[[], object] | None = None

    def wait_until_ready(self) -> None:
        if not self._is_ready:
            pickle.load(self._process.stdout)
        self._is_ready, self._owed = True, None

    def call(self, function: Callable[[], Result]) -> Result:
        self._send(function)
        return pickle.load(self._process.stdout)

    def begin(self, function: Callable[[], object]) -> None:
        self._send(function)
        self._is_ready, self._owed = False, function

    def take_back(self) -> Callable[[], object] | None:
        """What it has begun, and was not seen to end."""
        owed, self._owed = self._owed, None
        return owed

    def _send(self, function: Callable[[], object]) -> None:
        import cloudpickle  # most commands need not wait for it

        self._process.stdin.write(cloudpickle.dumps(function))
        self._process.stdin.flush()

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:  # closes the pipes, and waits
            pass
