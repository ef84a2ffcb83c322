"""One conversation with a worker: loading a solver, then one run within its limits."""

import math
import time
from collections.abc import Callable
from typing import Any

import cloudpickle

from cmbench.errors import CmbenchError
from cmbench.harness.pauses import PauseMeter
from cmbench.harness.process import Message, WorkerProcess
from cmbench.harness.scoring import Score, Task
from cmbench.solvers.registry import Solver, SolverBusy

# After `run.done` turns true, a solver has this long to return before it is killed.
_GRACE = 0.5
# The most that is added to that for the time in which the solver could get no core.
_STARVED_GRACE = 5.0
_POLL = 0.02
_PREPARATION_LIMIT = 600.0

Failure = tuple[str, str]


class Cancelled(CmbenchError):
    """The benchmark was stopped, so this run leaves no row."""


class Disturbed(CmbenchError):
    """Something befell the harness or the machine, so this run says nothing of the solver."""


class NotStarted(CmbenchError):
    """The worker did not come up, or could not load the solver."""


class Watch:
    """Gives a worker its orders and follows its answers."""

    def __init__(
        self,
        worker: WorkerProcess,
        solver: Solver,
        pauses: PauseMeter,
        cancelled: Callable[[], bool],
    ) -> None:
        self._worker, self._solver = worker, solver
        self._pauses, self._cancelled = pauses, cancelled
        self._proves = False
        self.stopped_at_known = False
        self.ended_from_outside = False
        self.measured: dict[str, float] = {"iterations": 0}

    def prepare(self) -> Failure | None:
        """Have the solver imported and compiled, before any clock starts. It may ask for a skip."""
        self._worker.send("prepare", self._solver.target, cloudpickle.dumps(self._solver))
        kind, *content = self._next_answer()
        if kind == "ready":
            self._proves = bool(content[0])
            return None
        if kind == "failed":
            if content[0] == "skipped":
                return content[0], content[1]
            raise (SolverBusy if content[0] == "busy" else NotStarted)(content[1])
        ended = self._worker.close() if kind == "died" else "hung"
        said = f" ({words})" if (words := self._worker.last_words) else ""
        raise NotStarted(f"the worker {ended} loading the solver{said}")

    def load_only(self) -> None:
        """Prepare the solver, and leave the worker ready for its next order."""
        if self.prepare() is None:
            self._worker.send("run", None, {})
            self._next_answer()

    def _next_answer(self) -> Message:
        """Wait for a message. Polls are counted, so that a pause does not use up the wait."""
        for _ in range(int(_PREPARATION_LIMIT / _POLL)):
            if (message := self._receive())[0] != "quiet":
                break
        return message

    def follow(self, task: Task, vectors: Any, score: Score, tolerance: float) -> Failure | None:
        """Start the run and score its reports until it ends, or has to be ended.

        Raise `Disturbed` once it has been paused for more than `tolerance` seconds.
        """
        worker, limit = self._worker, task.run_settings["time_limit"]
        cpu, memory = worker.cpu_seconds(), worker.memory(with_children=False)
        in_line, paused, stopped = worker.seconds_in_line(), self._pauses.read(), 0.0
        worker.send("run", vectors, task.run_settings)
        now = start = time.perf_counter()
        deadline, next_look, failure = start + limit + _GRACE, start + _POLL, None
        excused = 0.0
        while failure is None:
            kind, *content = self._receive()
            before, now = now, time.perf_counter()
            is_stopped = kind == "quiet" and worker.stopped
            stopped += now - before if is_stopped else 0.0
            if (lost := self._pauses.read() - paused + stopped) > tolerance:
                raise Disturbed("it was paused")
            if kind == "ended":
                return self._ended(content[0], task.memory_limit, memory)
            if kind == "progress":
                self.measured["iterations"] = content[3]
                score.record(*content[:3])
                if self._should_stop(task, score):
                    self.stopped_at_known, deadline = True, min(deadline, now + 4 * _GRACE)
                    worker.send("stop")
            # While we were held up, the solver's last word may have been waiting to be read.
            excused += now - before if now - before > 5 * _POLL else 0.0
            late = now - deadline
            if late > 0:
                late -= lost + min(excused + worker.seconds_in_line() - in_line, _STARVED_GRACE)
            if kind == "invalid" or score.false_bound:
                failure = "invalid", score.false_bound or content[0]
            elif kind == "died":
                failure = "crashed", ""
            elif late > (0 if kind == "quiet" else _GRACE / 2) and not is_stopped:
                failure = "killed", "the solver did not return once run.done was true"
            elif task.memory_limit is not None and now > next_look:
                failure = _over(worker.memory(with_children=True), task.memory_limit)
                next_look = now + max(_POLL, 10 * (time.perf_counter() - now))
        self.measured |= {"wall_time": now - start, "cpu_time": worker.cpu_seconds() - cpu}
        ended = worker.close()
        self.ended_from_outside = failure[0] == "crashed" and worker.ended_from_outside
        return failure[0], failure[1] or f"the worker {ended}"

    def _ended(self, report: dict[str, Any], limit: int | None, memory: int) -> Failure | None:
        self.measured = {key: report[key] for key in ("iterations", "wall_time", "cpu_time")}
        failure: Failure | None = _over(report["peak_memory"], limit) or report["failure"]
        if failure and failure[0] == "busy":
            raise SolverBusy(failure[1])
        if failure and failure[0] == "interrupted":
            self.ended_from_outside, failure = True, ("crashed", failure[1])
        # What a run leaves behind must not be billed to the next.
        swollen = self._worker.memory(with_children=False) - memory > (limit or 2**32) / 8
        if report["left_something"] or swollen or (failure and failure[0] == "out_of_memory"):
            self._worker.close()
        return failure

    def _should_stop(self, task: Task, score: Score) -> bool:
        if self.stopped_at_known or not score.reached_known:
            return False
        heuristic = not self._proves and score.lower_bound == -math.inf
        return task.stop_at_known == "all" or (task.stop_at_known == "heuristics" and heuristic)

    def _receive(self) -> Message:
        if self._cancelled():
            raise Cancelled
        return self._worker.receive(_POLL)


def _over(used: int, limit: int | None) -> Failure | None:
    if limit is None or used <= limit:
        return None
    return "out_of_memory", f"used {used >> 20} MiB, past the memory limit of {limit >> 20} MiB"
