"""Running one task in a worker, with its limits enforced from outside."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import cloudpickle

from cmbench.errors import CmbenchError
from cmbench.harness.process import Message, WorkerProcess
from cmbench.harness.scoring import Point, Score, Task, disguise
from cmbench.kernels.threads import available_cores
from cmbench.solvers.outcome import ending
from cmbench.solvers.registry import Solver

BEATS_KNOWN = "a vector beats the file's solution"

# After `run.done` turns true, a solver has this long to return before it is killed.
_GRACE = 0.5
_POLL = 0.02
_PREPARATION_LIMIT = 600.0

Failure = tuple[str, str]


class Cancelled(CmbenchError):
    """The benchmark was stopped, so this run leaves no row."""


@dataclass
class Outcome:
    """A run's measured columns, its trace, and its best vector in the file's own coordinates."""

    columns: dict[str, Any]
    trace: list[Point] = field(default_factory=list)
    vector: list[float] | None = None
    machine: dict[str, Any] | None = None


class Supervisor:
    """Keeps workers warm between runs, and lends each to one thread at a time."""

    def __init__(self) -> None:
        self._idle: dict[tuple[object, int], list[WorkerProcess]] = {}
        self._all: set[WorkerProcess] = set()
        self._lock = threading.Lock()
        self._closed = False

    def run(self, task: Task, cancelled: Callable[[], bool] = lambda: False) -> Outcome:
        """Do one run. Whatever the solver does, this returns its row."""
        vectors, rotation = disguise(task.matrix, task.rotation_seed)
        score = Score(vectors, task.known)
        with self._worker(task.solver, task.run_settings["threads"]) as worker:
            watch = _Watch(worker, task.solver, lambda: self._closed or cancelled())
            failure = watch.prepare() or watch.follow(task, vectors, score)
        if self._closed:  # The worker may have died of that, which is no fault of the solver's.
            raise Cancelled
        status, message = _verdict(task, score, watch, failure)
        if score.beats_known:
            message = f"{BEATS_KNOWN}, {task.known!r}, so the file is wrong. {message}"
        columns = {
            "status": status,
            "message": message,
            "value": score.value,
            "lower_bound": score.lower_bound,
            "time_to_best": score.time_to_best,
            "cores": available_cores(),
            **watch.measured,
        }
        vector = None if score.vector is None else (score.vector @ rotation).tolist()
        return Outcome(columns, score.trace, vector)

    def check(self, solver: Solver, threads: int) -> Failure | None:
        """Load a solver in a worker without running it. Return why that fails, if it does."""
        with self._worker(solver, threads) as worker:
            watch = _Watch(worker, solver, lambda: self._closed)
            failure = watch.prepare()
            if failure is None:
                worker.send("run", None, {})
                watch.next_answer()
            return failure

    def close(self) -> None:
        """End every worker, busy or not."""
        with self._lock:
            self._closed = True
        for worker in list(self._all):
            worker.close()

    @contextmanager
    def _worker(self, solver: Solver, threads: int) -> Iterator[WorkerProcess]:
        # A user's solver has workers of its own, so that it cannot disturb another's.
        key = None if solver.is_ours else (solver.target, solver.source), threads
        with self._lock:
            if self._closed:
                raise Cancelled
            idle = self._idle.setdefault(key, [])
            while idle and not idle[-1].alive:
                idle.pop().close()
            worker = idle.pop() if idle else WorkerProcess(threads)
            self._all = {other for other in self._all if not other.closed} | {worker}
        try:
            yield worker
        except BaseException:
            worker.close()
            raise
        with self._lock:
            idle.append(worker)


class _Watch:
    """One conversation with a worker."""

    def __init__(
        self, worker: WorkerProcess, solver: Solver, cancelled: Callable[[], bool]
    ) -> None:
        self._worker, self._solver, self._cancelled = worker, solver, cancelled
        self._proves = False
        self.stopped_at_known = False
        self.measured: dict[str, float] = {"iterations": 0}

    def prepare(self) -> Failure | None:
        """Have the solver imported and compiled, before any clock starts."""
        self._worker.send("prepare", cloudpickle.dumps(self._solver))
        kind, *content = self.next_answer()
        if kind == "ready":
            self._proves = bool(content[0])
            return None
        if kind == "failed":
            return content[0], content[1]
        ended = self._worker.close()
        return "crashed", f"the worker {ended if kind == 'died' else 'hung'} loading the solver"

    def next_answer(self) -> Message:
        deadline = time.perf_counter() + _PREPARATION_LIMIT
        while (message := self._receive())[0] == "quiet" and time.perf_counter() < deadline:
            pass
        return message

    def follow(self, task: Task, vectors: Any, score: Score) -> Failure | None:
        """Start the run and score its reports until it ends, or has to be ended."""
        worker, limit = self._worker, task.run_settings["time_limit"]
        cpu, memory = worker.cpu_seconds(), worker.memory(with_children=False)
        worker.send("run", vectors, task.run_settings)
        start = time.perf_counter()
        deadline, next_look, failure = start + limit + _GRACE, start + _POLL, None
        while failure is None:
            kind, *content = self._receive()
            now = time.perf_counter()
            if kind == "ended":
                return self._ended(content[0], task.memory_limit, memory)
            if kind == "progress":
                self.measured["iterations"] = content[3]
                score.record(*content[:3])
                if (
                    not self.stopped_at_known
                    and score.reached_known
                    and self._may_stop(task, score)
                ):
                    self.stopped_at_known, deadline = True, min(deadline, now + 4 * _GRACE)
                    worker.send("stop")
            if kind == "invalid" or score.false_bound:
                failure = "invalid", score.false_bound or content[0]
            elif kind == "died":
                failure = "crashed", ""
            elif now > deadline and (kind == "quiet" or now > deadline + _GRACE / 2):
                failure = "killed", "the solver did not return once run.done was true"
            elif task.memory_limit is not None and now > next_look:
                failure = _over(worker.memory(with_children=True), task.memory_limit)
                next_look = now + max(_POLL, 10 * (time.perf_counter() - now))
        self.measured |= {"wall_time": now - start, "cpu_time": worker.cpu_seconds() - cpu}
        ended = worker.close()
        return failure[0], failure[1] or f"the worker {ended}"

    def _ended(self, report: dict[str, Any], limit: int | None, memory: int) -> Failure | None:
        self.measured = {key: report[key] for key in ("iterations", "wall_time", "cpu_time")}
        failure: Failure | None = _over(report["peak_memory"], limit) or report["failure"]
        # What a run leaves behind must not be billed to the next.
        swollen = self._worker.memory(with_children=False) - memory > (limit or 2**32) / 8
        if report["left_something"] or swollen or (failure and failure[0] == "out_of_memory"):
            self._worker.close()
        return failure

    def _may_stop(self, task: Task, score: Score) -> bool:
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


def _verdict(task: Task, score: Score, watch: _Watch, failure: Failure | None) -> Failure:
    if failure is not None and not (failure[0] == "killed" and watch.stopped_at_known):
        return failure
    settings = task.run_settings
    timed_out = watch.measured["wall_time"] >= settings["time_limit"]
    cut_short = timed_out or watch.stopped_at_known
    status = ending(task.solver, score.value, score.lower_bound, settings["tol"], cut_short)
    if status != "optimal" and watch.stopped_at_known:
        status = "reached_known"
    return status, "no vector was offered in time" if score.vector is None else ""
