"""Telling a pause of the harness (Ctrl-Z, sleep, a scheduler's suspend) from a busy machine."""

import threading
import time
from contextlib import suppress
from pathlib import Path

_TICK = 0.05


def seconds_in_line(task: Path) -> float:
    """Return how long a process or thread under /proc has waited for a core; 0 where unknown."""
    try:
        return int((task / "schedstat").read_bytes().split()[1]) / 1e9
    except (OSError, ValueError, IndexError):
        return 0.0


def _threads_in_line() -> dict[Path, float]:
    with suppress(OSError):
        return {task: seconds_in_line(task) for task in Path("/proc/self/task").iterdir()}
    return {}


class PauseMeter:
    """Adds up the time in which this process neither ran, nor waited for a core, nor polled.

    Each thread that watches a run reads it several times a second, so a long gap between two
    readings is a pause, unless work or a queue for the cores accounts for it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._paused = 0.0
        self._in_line = _threads_in_line()
        self._read_at, self._worked = time.perf_counter(), time.process_time()

    def read(self) -> float:
        """Return the total in seconds. Only its growth during a watch has a meaning."""
        with self._lock:
            now = time.perf_counter()
            if now > self._read_at + _TICK:
                in_line, worked = _threads_in_line(), time.process_time()
                waited = sum(wait - self._in_line.get(task, 0.0) for task, wait in in_line.items())
                unexplained = now - self._read_at - max(waited, 0) - (worked - self._worked)
                if unexplained > 4 * _TICK:
                    self._paused += unexplained
                self._read_at, self._in_line, self._worked = now, in_line, worked
            return self._paused
