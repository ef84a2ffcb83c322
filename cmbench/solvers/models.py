"""The paper's two models for a branch-and-bound solver, apart from any one solver's interface.

    QP    max |x|^2  with  Dx <= 1              (needs a positive spanning set)
    QCLP  min z      with  Dy <= z, |y|^2 = 1   (any set)

Such a solver's bounds hold only to its own tolerances, so they are loosened by that much here.
"""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from cmbench.geometry.vectors import Floats
from cmbench.kernels.pivoting import as_rows
from cmbench.solvers.contract import Run
from cmbench.solvers.randlp import optima_of

_TOLERANCE = 1e-6
_INFINITY = 1e19


def qp_box(vectors: Floats, run: Run, *, always: bool = False) -> tuple[Floats, Floats]:
    """Return bounds on x: none, or with the option `variable_bounds` P's own, from 2n LPs."""
    n = len(vectors)
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    if always or run.options.get("variable_bounds"):
        optima = optima_of(as_rows(vectors), np.vstack([-np.eye(n), np.eye(n)]), run)
        if optima is not None:
            padding = _TOLERANCE * np.abs(optima).max()
            lower, upper = optima[:n].diagonal() - padding, optima[n:].diagonal() + padding
    return lower, upper


def qclp_limit(run: Run) -> float:
    """Return the bound on |y_i| and |z|: none, or 1 with the option `variable_bounds`."""
    return 1.0 if run.options.get("variable_bounds") else math.inf


def report_point(run: Run, point: Floats) -> None:
    """Offer a solver's incumbent. The QP's first is often 0, which is no direction."""
    if np.isfinite(point).all() and point.any():
        run.offer(point)


def report_bound(run: Run, objective_bound: float, *, is_qp: bool) -> None:
    """Turn a bound on the model's objective into one on the cosine measure."""
    if not abs(objective_bound) < _INFINITY or (is_qp and objective_bound <= 0):
        return
    if is_qp:
        run.bound((1 - _TOLERANCE) / math.sqrt(objective_bound))
    else:
        run.bound(objective_bound - _TOLERANCE)


@contextmanager
def errors_deferred(run: Run) -> Iterator[Callable[[Callable[..., Any]], Callable[..., None]]]:
    """Give a wrapper for callbacks, whose errors then stop the run and are raised after the block.

    No exception can pass through a solver's C code. Signal handlers are wrapped too, since
    Python runs them, Ctrl-C's among them, on entering a callback and so before any `try` in it.
    """
    errors: list[BaseException] = []

    def deferring(function: Callable[..., Any]) -> Callable[..., None]:
        def call(*arguments: object) -> None:
            try:
                function(*arguments)
            except BaseException as error:
                errors.append(error)
                run.stop()

        return call

    wrapped = {}
    if threading.current_thread() is threading.main_thread():
        for number in signal.valid_signals():
            if callable(handler := signal.getsignal(number)):
                wrapped[number] = handler, (wrapper := deferring(handler))
                signal.signal(number, wrapper)
    try:
        yield deferring
    finally:
        for number, (handler, wrapper) in wrapped.items():
            if signal.getsignal(number) is wrapper:  # A handler may have named its successor.
                signal.signal(number, handler)
        if errors:
            raise errors[0]
