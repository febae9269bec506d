"""Choosing a kernel's code by the types of its arguments.

A kernel that takes a function as an argument, such as a loss, cannot be cached on disk. So it takes
a named tuple instead, and the tuple's type decides which function is compiled in.
"""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numba import types

from proxsvrg_cli.kernels.compiler.compiling import inlined_version_of


def method(name: str) -> Callable[..., Any]:
    """A function `f(item, ...)` that kernels resolve to `type(item).<name>` as they compile."""

    def call(item: Any, *arguments: Any) -> Any:
        return getattr(item, name)(*arguments)

    @inlined_version_of(call)
    def choose(item: Any, *arguments: Any) -> Any:
        return getattr(item.instance_class, name)

    return call


def by_last_argument(choices: dict[type, Callable[..., Any]], otherwise: Callable[..., Any]) -> Any:
    """A function that calls the choice for its last argument's class: an array or a named tuple."""

    def call(*arguments: Any) -> Any:
        fitting = (choice for kind, choice in choices.items() if isinstance(arguments[-1], kind))
        return next(fitting, otherwise)(*arguments)

    @inlined_version_of(call)
    def choose(*arguments: Any) -> Any:
        last = arguments[-1]
        kind = (
            np.ndarray if isinstance(last, types.Array) else getattr(last, "instance_class", type)
        )
        return choices.get(kind, otherwise)

    return call


# An option of a kernel. Unlike False, None has a type of its own, so numba compiles a separate
# version of the kernel, without the code that is switched off.
Switch = Literal[True] | None


def switch(on: bool) -> Switch:
    return True if on else None
