"""The supervisor's handle on one worker process."""

import os
import pickle
import queue
import secrets
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

import cloudpickle
import psutil

from cmbench.harness import guardian, pauses
from cmbench.kernels.threads import THREAD_VARIABLES, available_cores

# Ctrl-C is the supervisor's to act on, also where it reaches every process of the terminal.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = sys.argv[1:]; from cmbench.harness.worker import main; main()"
)
_WINDOWS_NEW_PROCESS_GROUP, _WINDOWS_CTRL_C_EXIT = 0x200, 0xC000013A
_OUTSIDE_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGKILL", "SIGUSR1", "SIGUSR2")

Message = tuple[Any, ...]


def own_group(platform: str) -> dict[str, Any]:
    """Return the arguments of `Popen` that keep the terminal's signals from a process."""
    if platform == "win32":
        return {"creationflags": _WINDOWS_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


class WorkerProcess:
    """A worker in a process group of its own, and the guardian that outlives us to end it.

    It is a plain subprocess: Dask's workers are daemons, which `multiprocessing` denies children.
    """

    def __init__(self, threads: int) -> None:
        self._token = secrets.token_hex(8)
        limits = dict.fromkeys(THREAD_VARIABLES, str(min(threads, available_cores())))
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**os.environ, **limits, guardian.MARK: self._token},
            **own_group(sys.platform),
        )
        self._guardian = subprocess.Popen(
            [sys.executable, "-P", guardian.__file__, str(self._process.pid), self._token],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **own_group(sys.platform),
        )
        # In a virtual environment on Windows we start a launcher, and the worker is its child.
        self._launched = self._watched = psutil.Process(self._process.pid)
        self.last_words = ""
        # Bounded, so that a flood slows the solver and does not fill our memory.
        self._inbox: queue.Queue[Message] = queue.Queue(256)
        self._closing = threading.Lock()
        self.closed = False
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, *message: object) -> None:
        """Send an order. A worker that has died is noticed by `receive`."""
        with suppress(OSError, ValueError):
            orders = cast(IO[bytes], self._process.stdin)
            orders.write(cloudpickle.dumps(message))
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
        return not self.closed and _status(self._watched) != psutil.STATUS_ZOMBIE

    @property
    def stopped(self) -> bool:
        """Whether it is suspended."""
        return _status(self._watched) == psutil.STATUS_STOPPED

    @property
    def ended_from_outside(self) -> bool:
        """Whether, once closed, it shows a signal that a user or a scheduler would send."""
        code = self._process.returncode
        return code == _WINDOWS_CTRL_C_EXIT or _signal_name(-code) in _OUTSIDE_SIGNALS

    def seconds_in_line(self) -> float:
        """Return how long it has waited for a core, where the system tells."""
        return pauses.seconds_in_line(Path("/proc", str(self._watched.pid)))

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
                self._await_launcher()
                self.closed = True
                guardian.kill_family(self._process.pid, self._token)
                with suppress(psutil.Error):
                    for launched in psutil.Process(self._guardian.pid).children():
                        launched.kill()
                self._guardian.kill()
                for process in (self._process, self._guardian):
                    process.wait()
                    with suppress(OSError):
                        cast(IO[bytes], process.stdin).close()
        code = self._process.returncode
        return f"exited with code {code}" if code >= 0 else f"died of {_signal_name(-code)}"

    def _await_launcher(self) -> None:
        """Let a launcher pass on the exit code of a worker that has died."""
        for _ in range(0 if self.alive else 100):
            if _status(self._launched) == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.02)

    def _await_greeting(self, answers: IO[bytes]) -> None:
        """Pass over what is printed while Python starts, up to the worker's token and its id."""
        for line in answers:
            _, token, pid = line.partition(f"{self._token} is ".encode())
            if token:
                self.last_words = ""
                with suppress(psutil.Error):
                    self._watched = psutil.Process(int(pid))
                return
            self.last_words = line.decode(errors="replace").strip()[:300] or self.last_words

    def _listen(self) -> None:
        with cast(IO[bytes], self._process.stdout) as answers:
            self._await_greeting(answers)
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


def _status(process: psutil.Process) -> str:
    try:
        return process.status()
    except psutil.Error:
        return psutil.STATUS_ZOMBIE


def _signal_name(number: int) -> str:
    return signal.Signals(number).name if number in list(signal.Signals) else f"signal {number}"
