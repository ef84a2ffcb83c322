"""Running one task in a worker, and again if what went wrong was not the solver's doing."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from cmbench.geometry.vectors import relative_gap
from cmbench.harness.pauses import PauseMeter
from cmbench.harness.process import WorkerProcess
from cmbench.harness.scoring import Point, Score, Task, disguise
from cmbench.harness.watch import Cancelled, Disturbed, Failure, NotStarted, Watch
from cmbench.kernels.threads import available_cores
from cmbench.solvers import registry
from cmbench.solvers.outcome import ending
from cmbench.solvers.registry import Solver, SolverBusy

BEATS_KNOWN = "a vector beats the file's solution"

# The seconds of pause that each attempt at a run may hold. They grow, so that a machine
# that stutters all the time still gets its rows.
_TOLERANCES = (0.5, 0.5, 1.0, 2.0)
_STARTS = 3

Answer = TypeVar("Answer")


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
        self._pauses = PauseMeter()
        self._served: Counter[object] = Counter()
        self._closed = False

    def run(self, task: Task, cancelled: Callable[[], bool] = lambda: False) -> Outcome:
        """Do one run. Whatever the solver does in it, this returns its row.

        Raise `Disturbed` if every attempt was, and `NotStarted` if the solver cannot be started.
        """
        tolerances, suspected = list(_TOLERANCES), False

        def attempt(watch: Watch) -> tuple[Outcome, bool]:
            with np.errstate(all="ignore"):  # On Apple's chips `matmul` raises flags for no reason.
                return _attempt(task, watch, tolerances[0]), watch.ended_from_outside

        while True:
            try:
                outcome, from_outside = self._started(
                    task.solver, task.run_settings["threads"], attempt, cancelled
                )
            except Disturbed as cause:
                if not (tolerances := tolerances[1:]):
                    raise Disturbed(f"{cause} in each of {len(_TOLERANCES)} attempts") from None
                continue
            # A signal that comes twice is the solver's doing, as when it exhausts the memory.
            if suspected or not from_outside:
                return outcome
            suspected = True

    def check(self, solver: Solver, threads: int) -> None:
        """Load a solver in a worker without running it, or raise `NotStarted`."""
        self._started(solver, threads, Watch.load_only, lambda: False, starts=1)

    def close(self) -> None:
        """End every worker, busy or not."""
        with self._lock:
            self._closed = True
        for worker in list(self._all):
            worker.close()

    def _started(
        self,
        solver: Solver,
        threads: int,
        talk: Callable[[Watch], Answer],
        cancelled: Callable[[], bool],
        starts: int = _STARTS,
    ) -> Answer:
        """Hold a conversation, with new workers while the solver fails to start."""

        def given_up() -> bool:
            return self._closed or cancelled()

        served, waits = -1, list[float]()
        while True:
            try:
                with self._worker(solver, threads) as worker:
                    answer = talk(Watch(worker, solver, self._pauses, given_up))
            except (NotStarted, SolverBusy) as cause:
                busy = isinstance(cause, SolverBusy)
                starts -= not busy
                if served != self._served[solver.needs]:  # It is our own runs that keep it busy.
                    served, waits = self._served[solver.needs], [0.0, *registry.BUSY_WAITS]
                if not (starts and waits):
                    raise NotStarted(
                        f"solver {solver.name} does not start: {cause}; finished rows are kept, "
                        "and the same command resumes once that is put right"
                    ) from None
                if busy:
                    self._close_idle()  # One of them may hold the licence that is wanted.
                    until = time.monotonic() + waits.pop(0)
                    while time.monotonic() < until and not given_up():
                        time.sleep(0.05)
                continue
            if self._closed:  # The worker may have died of that, which is no fault of the solver's.
                raise Cancelled
            self._served[solver.needs] += 1
            return answer

    def _close_idle(self) -> None:
        with self._lock:
            for idle in self._idle.values():
                while idle:
                    idle.pop().close()

    @contextmanager
    def _worker(self, solver: Solver, threads: int) -> Iterator[WorkerProcess]:
        # A user's solver has workers of its own, so that it cannot disturb another's.
        # So has a third party's, whose licence is then never held by a worker doing other work.
        key = solver.needs if solver.is_ours else (solver.target, solver.source), threads
        with self._lock:
            if self._closed:
                raise Cancelled
            idle = self._idle.setdefault(key, [])
            while idle and not idle[-1].alive:
                idle.pop().close()
            try:
                worker = idle.pop() if idle else WorkerProcess(threads)
            except OSError as error:
                raise NotStarted(f"no process can be made ({error.strerror})") from None
            self._all = {other for other in self._all if not other.closed} | {worker}
        try:
            yield worker
        except BaseException:
            worker.close()
            raise
        with self._lock:
            idle.append(worker)


def _attempt(task: Task, watch: Watch, tolerance: float) -> Outcome:
    vectors, rotation = disguise(task.matrix, task.rotation_seed)
    score = Score(vectors, task.known)
    failure = watch.prepare() or watch.follow(task, vectors, score, tolerance)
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


def _verdict(task: Task, score: Score, watch: Watch, failure: Failure | None) -> Failure:
    if failure is not None and not (failure[0] == "killed" and watch.stopped_at_known):
        return failure
    settings = task.run_settings
    timed_out = watch.measured["wall_time"] >= settings["time_limit"]
    cut_short = timed_out or watch.stopped_at_known
    gap = relative_gap(score.value, score.lower_bound)
    status = ending(task.solver, gap, settings["tol"], cut_short)
    if status != "optimal" and watch.stopped_at_known:
        status = "reached_known"
    return status, "no vector was offered in time" if score.vector is None else ""
