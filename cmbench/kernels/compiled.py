"""Compilation of the numerical kernels.

Numba's cache notices a change only in a function's own file. After editing a kernel that others
call, run `make clean-cache`.
"""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Stands for infinity in kernels, which are compiled on the promise that all numbers are finite.
HUGE = 1e300

# Fast maths lets sums and maxima vectorise. The error bounds we use hold for any order of sums.
_OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy"}


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause, once, when one of our kernels is not in the cache."""

    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].__module__.startswith("cmbench."):
            self.announced = True
            print("cmbench: compiling kernels, once; this takes 10 to 30 s", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Function) -> Function:
    """Compile `function` on first use, without the GIL, and cache it if any folder allows."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile `function` into each kernel that calls it: for the innermost loops."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
