"""The supervisor's handle on one worker process."""

import os
import pickle
import queue
import secrets
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any, cast

import psutil

from cmbench.harness import guardian
from cmbench.kernels.threads import available_cores

_THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"),
)
_START = "import sys; sys.path[:] = sys.argv[1:]; from cmbench.harness.worker import main; main()"

Message = tuple[Any, ...]


class WorkerProcess:
    """A worker in a process group of its own, and the guardian that outlives us to end it.

    It is a plain subprocess: Dask's workers are daemons, which `multiprocessing` denies children.
    """

    def __init__(self, threads: int) -> None:
        self._token = secrets.token_hex(8)
        limits = dict.fromkeys(_THREAD_VARIABLES, str(min(threads, available_cores())))
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **limits, guardian.MARK: self._token},
            start_new_session=True,
        )
        self._guardian = subprocess.Popen(
            [sys.executable, "-P", guardian.__file__, str(self._process.pid), self._token],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._watched = psutil.Process(self._process.pid)
        # Bounded, so that a flood slows the solver and does not fill our memory.
        self._inbox: queue.Queue[Message] = queue.Queue(256)
        self._closing = threading.Lock()
        self.closed = False
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, *message: object) -> None:
        """Send an order. A worker that has died is noticed by `receive`."""
        with suppress(OSError, ValueError):
            orders = cast(IO[bytes], self._process.stdin)
            orders.write(pickle.dumps(message))
            orders.flush()

    def receive(self, timeout: float) -> Message:
        """Return the next message, ("quiet",) if none comes in time, or ("died",)."""
        try:
            return self._inbox.get(timeout=timeout)
        except queue.Empty:  # A child of the solver may be holding the pipe open.
            return ("quiet",) if self.alive else ("died",)

    @property
    def alive(self) -> bool:
        """Whether it is running. It is not reaped here, so its process id stays its own."""
        try:
            return not self.closed and self._watched.status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False

    def memory(self, *, with_children: bool) -> int:
        """Return the resident bytes."""
        total = 0
        with suppress(psutil.Error):
            total = self._watched.memory_info().rss
            for child in self._watched.children(recursive=True) if with_children else ():
                total += child.memory_info().rss
        return total

    def cpu_seconds(self) -> float:
        """Return the processor time used so far."""
        with suppress(psutil.Error):
            return float(sum(self._watched.cpu_times()[:4]))
        return float("nan")

    def close(self) -> str:
        """Kill it and all that it started. Return how it ended."""
        with self._closing:
            if not self.closed:
                self.closed = True
                guardian.kill_family(self._process.pid, self._token)
                self._guardian.kill()
                for process in (self._process, self._guardian):
                    process.wait()
                    with suppress(OSError):
                        cast(IO[bytes], process.stdin).close()
        code = self._process.returncode
        return f"exited with code {code}" if code >= 0 else f"died of {_signal_name(-code)}"

    def _listen(self) -> None:
        with cast(IO[bytes], self._process.stdout) as answers:
            message: Message = ("started",)
            while message != ("died",) and not self.closed:
                try:
                    message = pickle.load(answers)
                except Exception:  # The end of the pipe, or a message cut short.
                    message = ("died",)
                while not self.closed:
                    with suppress(queue.Full):
                        self._inbox.put(message, timeout=0.1)
                        break


def _signal_name(number: int) -> str:
    return signal.Signals(number).name if number in list(signal.Signals) else f"signal {number}"
