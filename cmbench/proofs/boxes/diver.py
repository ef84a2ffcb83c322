"""One thread's stack of boxes, and the arrays that its kernel works in."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cmbench.geometry.vectors import Floats
from cmbench.kernels.lanes import SINGLES, aligned
from cmbench.proofs.boxes import dive
from cmbench.proofs.boxes.pricing import new_arena
from cmbench.proofs.boxes.problem import Problem
from cmbench.proofs.boxes.simplex import EDGES, NEXT_HIGH, NEXT_LOW, POINT

# The room in one call's log.
NODES_PER_CALL = 4096
# A stack holds so many boxes for each dimension, and so many more. Only rounding goes deeper.
_HEIGHT_PER_DIMENSION, _SPARE_HEIGHT = 40, 60


class Box(NamedTuple):
    """An open box: its two rows of ends, its place in the tree, its parent's bound."""

    ends: Floats
    link: int
    bound: float


class Page(NamedTuple):
    """The nodes of one call, numbered from `number`. `counts` divides `used` and `weights`."""

    number: int
    links: NDArray[Any]
    axes: NDArray[Any]
    cuts: NDArray[Any]
    counts: NDArray[Any]
    used: NDArray[Any]
    weights: NDArray[Any]


class Diver:
    """The top of the stack is explored next. The bottom, the largest box, can be given away."""

    def __init__(self, problem: Problem) -> None:
        n, width = problem.n, problem.rows.shape[1]
        height = _HEIGHT_PER_DIMENSION * n + _SPARE_HEIGHT
        self._problem = problem
        self._list_rows()
        self._frames = aligned((height, EDGES + n, width))
        self._notes, self._bounds = np.empty((height, 5), np.int64), np.empty(height)
        self.tally, self.found = aligned((5,), np.int64), np.zeros(n)
        self._stack = dive.Stack(
            self._frames.reshape(-1),
            self._notes,
            self._bounds,
            scratch=aligned((2, width)),
            single=aligned((2 * n + SINGLES,), np.float32),
            found=self.found,
            tally=self.tally,
        )
        entries = NODES_PER_CALL * (2 * n + 2)
        self._log = dive.Log(
            links=np.empty(NODES_PER_CALL, np.int64),
            axes=np.empty(NODES_PER_CALL, np.int32),
            cuts=np.zeros(NODES_PER_CALL, np.float32),
            counts=np.empty(NODES_PER_CALL, np.int32),
            used=np.empty(entries, np.int32),
            weights=np.empty(entries, np.float32),
        )

    @property
    def height(self) -> int:
        """The number of boxes on the stack."""
        return int(self.tally[dive.HEIGHT])

    def start(self, box: Box) -> None:
        """Make this box the whole stack."""
        self._frames[0, :NEXT_LOW] = self._frames[0, NEXT_LOW : NEXT_HIGH + 1] = box.ends
        self._notes[0] = box.link, 0, *[self._rows.everything] * 2, -1
        self._bounds[0], self.tally[dive.HEIGHT] = box.bound, 1

    def box(self, place: int) -> Box:
        """Return a copy of a box on the stack, counted from the bottom."""
        ends = self._frames[place, NEXT_LOW : NEXT_HIGH + 1].copy()
        return Box(ends, int(self._notes[place, dive.LINK]), float(self._bounds[place]))

    def boxes(self) -> list[Box]:
        """Return copies of all the boxes on the stack."""
        return [self.box(place) for place in range(self.height)]

    def last_point(self) -> Floats:
        """Return the solution of the last LP that was not ruled out."""
        return self._frames[max(self.height - 1, 0), POINT, : self._problem.n].copy()

    def give_bottom(self) -> Box:
        """Remove the largest box."""
        box, height = self.box(0), self.height
        for array in (self._frames, self._notes, self._bounds):
            array[: height - 1] = array[1:height]
        self.tally[dive.HEIGHT] -= 1
        return box

    def work(self, level: float, number: int, budget: int) -> int:
        """Call the kernel once, and return its effort. `tally` then says what it did."""
        if self._problem.priced is not self._priced:
            self._list_rows()
            self._notes[:, dive.FIRST] = 0
            self._notes[:, [dive.LAST, dive.FREE]] = self._rows.everything
        dive.dive(self._rows, self._stack, self._log, level, number, budget)
        return int(self.tally[dive.WORK])

    def page(self, number: int) -> Page:
        """Return a compact copy of the last call's log."""
        links, axes, cuts, counts = (part[: self.tally[dive.NODES]] for part in self._log[:4])
        used, weights = (part[: self.tally[dive.ENTRIES]] for part in self._log[4:])
        small = axes.astype(np.uint8), cuts.copy(), counts.astype(np.uint8)
        narrow = np.min_scalar_type(len(self._problem.rows))
        return Page(number, links.copy(), *small, used.astype(narrow), weights.copy())

    def _list_rows(self) -> None:
        problem = self._problem
        self._priced = problem.priced
        arena, labels = new_arena(*self._priced)
        self._rows = dive.Rows(problem.rows, problem.sides, arena, labels, len(self._priced[0]))
