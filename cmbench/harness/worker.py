"""The process in which solvers run. It is never told the known value.

After one line of greeting, messages are pickled tuples. The supervisor sends ("prepare", target,
solver), ("run", vectors, settings) and ("stop",). The worker answers ("ready", proves) or
("failed", status, message), then any number of ("progress", seconds, vector or None, lower bound,
iterations) and ("invalid", message), and last ("ended", report).
"""

import ctypes
import os
import pickle
import queue
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, cast

import psutil
from numpy.typing import ArrayLike

from cmbench.errors import CmbenchError, InputError, SolverSkipped
from cmbench.geometry.vectors import Floats
from cmbench.harness.guardian import MARK
from cmbench.kernels.threads import limit_blas
from cmbench.solvers import outcome
from cmbench.solvers.contract import Run
from cmbench.solvers.registry import Solver, SolverBusy

_PR_SET_CHILD_SUBREAPER = 36


class _StreamedRun(Run):
    """A run that sends each gain out at once, so that a kill loses nothing."""

    def __init__(self, vectors: Floats, send: Callable[..., None], **settings: Any) -> None:
        self._send = send
        self._sent: Floats | None = None
        self._next_count = 0.0
        self.open = True
        super().__init__(vectors, on_progress=lambda _: self._stream(), **settings)

    def offer(self, direction: ArrayLike) -> float:
        with self._checking("run.offer"):
            return super().offer(direction)

    def bound(self, lower: float) -> None:
        with self._checking("run.bound"):
            super().bound(lower)

    def count(self, steps: int = 1) -> None:
        with self._lock:
            super().count(steps)
            if self.elapsed > self._next_count:
                self._stream()

    def close(self) -> None:
        """Let no thread that the solver has left behind speak into the next run."""
        with self._lock:
            self.open = False
            self.stop()

    def _stream(self) -> None:
        self._next_count = (now := self.elapsed) + 0.2
        if self.open and now <= self.time_limit:
            news = None if self.vector is self._sent else self.vector
            self._send("progress", now, news, self.lower_bound, self.iterations)
            self._sent = self.vector

    @contextmanager
    def _checking(self, call: str) -> Iterator[None]:
        try:
            yield
        except InputError as fault:  # Sent now, since the solver may swallow the error.
            if self.open:
                self._send("invalid", f"{call}: {fault}")
            raise


class _Worker:
    def __init__(self, orders: BinaryIO, answers: BinaryIO) -> None:
        self._orders, self._answers = orders, answers
        self._queue: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._run: _StreamedRun | None = None

    def serve(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        solver: Solver | None = None
        while True:
            _, target, pickled = self._queue.get()
            try:
                # A new copy of a script's function would lose what its warm-up has done.
                if solver is None or solver.function is None or solver.target != target:
                    solver = cast(Solver, pickle.loads(pickled))
                with limit_blas(1):
                    solver.prepare(wait=False)
                self._send("ready", getattr(solver.load(), "proves", solver.proves))
            except BaseException as error:
                self._send("failed", *_describe(error))
                continue
            _, vectors, settings = self._queue.get()
            self._send("ended", {} if vectors is None else self._solve(solver, vectors, settings))

    def _listen(self) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                order = pickle.load(self._orders)
                if order[0] != "stop":
                    self._queue.put(order)
                elif self._run is not None:
                    self._run.stop()
        os._exit(0)

    def _send(self, *message: object) -> None:
        with self._lock:
            self._answers.write(pickle.dumps(message))
            self._answers.flush()

    def _solve(self, solver: Solver, vectors: Floats, settings: dict[str, Any]) -> dict[str, Any]:
        threads, peak, cpu = threading.active_count(), _peak_memory(), _cpu_seconds()
        failure = None
        self._run = run = _StreamedRun(vectors, self._send, **settings)
        try:
            outcome.call_strictly(solver, vectors, run)
        except BaseException as error:
            failure = _describe(error)
        wall_time, cpu_time = run.elapsed, _cpu_seconds() - cpu
        run.close()
        return {
            "failure": failure,
            "wall_time": wall_time,
            "cpu_time": cpu_time,
            "iterations": run.iterations,
            "peak_memory": _peak_memory() if _peak_memory() > peak else 0,
            "left_something": threading.active_count() > threads or _has_children(),
        }


def _describe(error: BaseException) -> tuple[str, str]:
    if isinstance(error, MemoryError):
        return "out_of_memory", "the solver could not allocate memory"
    if isinstance(error, KeyboardInterrupt):
        return "interrupted", "the solver raised KeyboardInterrupt"
    if isinstance(error, SolverBusy):
        return "busy", str(error)
    if isinstance(error, CmbenchError):
        return "skipped" if isinstance(error, SolverSkipped) else "crashed", str(error)
    frames = traceback.extract_tb(error.__traceback__)
    last = ([frame for frame in frames if "site-packages" not in frame.filename] or frames)[-1]
    return "crashed", f"{type(error).__name__} at {Path(last.filename).name}:{last.lineno}: {error}"


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _peak_memory() -> int:
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def _has_children() -> bool:
    if sys.platform == "win32":
        return bool(psutil.Process().children())
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        return False
    return True


def main() -> None:
    """Keep the pipes for messages, and give the solver the null device in their place."""
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    null = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(null, descriptor)
    if sys.platform == "linux":  # Orphaned grandchildren then come to us, and are noticed.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    answers.write(f"{os.environ[MARK]} is {os.getpid()}\n".encode())
    answers.flush()
    _Worker(orders, answers).serve()
