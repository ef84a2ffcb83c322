"""One tree of boxes, which shows that P does not reach one sphere. Threads share it."""

import math
import threading
from collections.abc import Callable

from cmbench.kernels.threads import on_threads
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.boxes import dive
from cmbench.proofs.boxes.diver import NODES_PER_CALL, Box, Diver, Page
from cmbench.proofs.boxes.problem import Problem
from cmbench.proofs.boxes.shaving import shaved, whole_box

# A longer log is dropped, and the sweep is repeated if a certificate is asked for.
MOST_LOG_BYTES = 3e8
# About 3 ms for a kernel, in its units of work and times the dimension.
_CALL_WORK = 3_000_000


class Sweep:
    """The sphere's squared radius is `level`. It may rise as deeper holes turn up.

    Attributes
    ----------
    pages
        The log, or None if it outgrew its room.
    stuck
        Whether rounding, or a level beyond the first box, keeps the sweep from ever closing.
    """

    def __init__(self, problem: Problem, level: float, room: float) -> None:
        self.problem, self.level = problem, level
        self.pages: list[Page] | None = []
        self.nodes, self.stuck = 0, False
        self._room = room
        self._pool = [Box(whole_box(problem), -1, math.inf)]
        if problem.extremes is not None:
            first, self._pool = shaved(problem, problem.extremes)
            self.pages = [first]
        self._divers: list[Diver] = []
        self._calls = self._busy = self._hungry = 0
        self._changed = threading.Condition()

    @property
    def closed(self) -> bool:
        """Whether every box has been ruled out."""
        return not (self.stuck or self._pool or any(diver.height for diver in self._divers))

    def open_boxes(self) -> list[Box]:
        """Return the boxes that are left."""
        stacked = [diver.box(place) for diver in self._divers for place in range(diver.height)]
        return self._pool + stacked

    def advance(self, attempt: Attempt, least_level: Callable[[], float], threads: int) -> None:
        """Work until the sweep is closed or stuck, or the attempt is done."""
        self._divers += [Diver(self.problem) for _ in range(threads - len(self._divers))]
        free = self._divers.copy()

        def work(_: object) -> None:
            diver = free.pop(0)
            while (number := self._take(diver, attempt, least_level)) is not None:
                try:
                    self._dive(diver, number, attempt)
                finally:
                    self._give_back(diver)

        if threads == 1:
            work(None)
        else:
            on_threads(attempt, work)
        if self.closed:
            self._divers = []

    def _take(self, diver: Diver, attempt: Attempt, least_level: Callable[[], float]) -> int | None:
        """Wait until the diver has a box. Return the number of its next node, or None to stop."""
        with self._changed:
            while not attempt.done:
                self.level = max(self.level, least_level())
                self.stuck |= self.level >= 0.999 * self.problem.reach**2
                if self.stuck or (self.closed and not self._busy):
                    break
                if not diver.height and self._pool:
                    diver.start(self._pool.pop())
                if diver.height:
                    self._calls, self._busy = self._calls + 1, self._busy + 1
                    return self._calls * NODES_PER_CALL
                self._hungry += 1
                self._changed.wait(0.05)
                self._hungry -= 1
            return None

    def _dive(self, diver: Diver, number: int, attempt: Attempt) -> None:
        problem, level = self.problem, self.level
        diver.work(level, number, _CALL_WORK // (problem.n + 4))
        nodes, outcome = int(diver.tally[dive.NODES]), diver.tally[dive.OUTCOME]
        beyond_a_cut = diver.height > 0 and problem.take_violated(diver.last_point())
        if outcome == dive.FOUND and not beyond_a_cut:
            attempt.offer(problem.axes @ diver.found)
            # No lower level can close, even where the rows stand for the set only roughly.
            level = problem.square(diver.found) * (1 + max(0.5 * attempt.tol, 5e-10))
        page = diver.page(number) if self.pages is not None else None
        attempt.count(nodes)
        with self._changed:
            self.nodes, self.level = self.nodes + nodes, max(self.level, level)
            self.stuck |= outcome == dive.STUCK
            if page is not None and self.pages is not None:
                self.pages.append(page)
                self._room -= 1000 + sum(part.nbytes for part in page[1:])
                self.pages = self.pages if self._room > 0 else None

    def _give_back(self, diver: Diver) -> None:
        with self._changed:
            self._busy -= 1
            while self._hungry > len(self._pool) and diver.height > 1:
                self._pool.append(diver.give_bottom())
            self._changed.notify_all()
