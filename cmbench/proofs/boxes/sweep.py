"""One tree of boxes, which shows that P does not reach one sphere. Threads share it."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress

from cmbench.kernels import work as steps
from cmbench.kernels.pool import Pool
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.boxes import dive
from cmbench.proofs.boxes.diver import NODES_PER_CALL, Box, Diver, Page
from cmbench.proofs.boxes.problem import Problem
from cmbench.proofs.boxes.shaving import shaved, whole_box

# A longer log is dropped, and the sweep is repeated if a certificate is asked for.
MOST_LOG_BYTES = 3e8
# What Python's objects add to each page of the log.
_PAGE_BYTES = 1000
# The effort of one call of the kernel, times about the dimension: some 3 ms. Longer calls have
# less overhead, and are later in handing boxes to idle threads.
_CALL_EFFORT = 3_000_000
# A level fits the first box up to this share of its squared half width.
_FITS = 0.999
# The level is set past a new hole by this share of `tol`, or by this much if that is more.
_PAST_HOLE, _LEAST_PAST_HOLE = 0.5, 5e-10


class Sweep:
    """The sphere's squared radius is `level`. It may rise as deeper holes turn up.

    Attributes
    ----------
    pages
        The log, or None if it outgrew its room.
    nodes, multipliers, work
        What it has taken so far.
    """

    def __init__(self, problem: Problem, level: float, *, whole_log: bool = False) -> None:
        self.problem, self.level = problem, level
        self.pages: list[Page] | None = []
        self.nodes, self.multipliers, self.work = 0, 0, 0.0
        self._room = math.inf if whole_log else MOST_LOG_BYTES
        boxes = [Box(whole_box(problem), -1, math.inf)]
        if problem.extremes is not None:
            first, boxes = shaved(problem, problem.extremes)
            self.pages = [first]
        self._open: Pool[Box | Diver] = Pool(boxes)
        self._idle: list[Diver] = []
        self._calls = 0
        self._lock = threading.Lock()

    @property
    def stuck(self) -> bool:
        """Whether rounding, or a level beyond the first box, keeps the sweep from ever closing."""
        return self._open.abandoned

    @property
    def closed(self) -> bool:
        """Whether every box has been ruled out."""
        return not (self.stuck or self._open)

    @property
    def ended(self) -> bool:
        """Whether it is closed or stuck."""
        return self.stuck or self.closed

    @property
    def fits(self) -> bool:
        """Whether the sphere lies within the first box."""
        return self.level < _FITS * self.problem.reach**2

    def open_boxes(self) -> list[Box]:
        """Return the boxes that are left."""
        stacks = ([part] if isinstance(part, Box) else part.boxes() for part in self._open.parts())
        return [box for stack in stacks for box in stack]

    def advance(self, attempt: Attempt, least_level: Callable[[], float], *, alone: bool) -> None:
        """Work until the sweep has ended, or the attempt is done."""

        def expand(part: Box | Diver, _: object) -> list[Box | Diver]:
            if not self._raise_level(least_level()):
                return [part]
            diver = self._diver_for(part) if isinstance(part, Box) else part
            self._dive(diver, attempt)
            if not diver.height:
                self._idle.append(diver)
                return []
            spare = min(self._open.wanted, diver.height - 1)
            return [*(diver.give_bottom() for _ in range(spare)), diver]

        start = attempt.meter.work
        self._open.work(attempt, expand, alone=alone)
        self.work += attempt.meter.work - start
        if self.closed:
            self._idle = []

    def _raise_level(self, level: float) -> bool:
        with self._lock:
            self.level = max(self.level, level)
        if not self.fits:
            self._open.abandon()
        return self.fits

    def _diver_for(self, box: Box) -> Diver:
        diver = None
        with suppress(IndexError):
            diver = self._idle.pop()
        diver = diver or Diver(self.problem)
        diver.start(box)
        return diver

    def _dive(self, diver: Diver, attempt: Attempt) -> None:
        problem = self.problem
        with self._lock:
            self._calls += 1
            number = self._calls * NODES_PER_CALL
        effort = diver.work(self.level, number, _CALL_EFFORT // (problem.n + 4))
        nodes, outcome = int(diver.tally[dive.NODES]), diver.tally[dive.OUTCOME]
        beyond_a_cut = diver.height > 0 and problem.take_violated(diver.last_point())
        if outcome == dive.FOUND and not beyond_a_cut:
            attempt.offer(problem.axes @ diver.found)
            # No lower level can close, even where the rows stand for the set only roughly.
            past = max(_PAST_HOLE * attempt.tol, _LEAST_PAST_HOLE)
            self._raise_level(problem.square(diver.found) * (1 + past))
        if outcome == dive.STUCK:
            self._open.abandon()
        page = diver.page(number) if self.pages is not None else None
        attempt.count(nodes)
        attempt.meter.charge(steps.BOXES, nodes, effort, problem.lazy_cuts, problem.n)
        with self._lock:
            self.nodes += nodes
            self.multipliers += int(diver.tally[dive.ENTRIES])
            if page is not None and self.pages is not None:
                self.pages.append(page)
                self._room -= _PAGE_BYTES + sum(part.nbytes for part in page[1:])
                self.pages = self.pages if self._room > 0 else None
