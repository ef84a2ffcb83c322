"""The rule for n or more opposite pairs: the semidefinite relaxation with triangle inequalities.

The products y = Dx lie in a box, so the inequalities that max-cut solvers use hold for them. Where
those are not enough, one product's interval is split, worst bound first.
"""

import math
import threading
from functools import cache, partial

import numpy as np

from cmbench.geometry.structure import opposite_pairs
from cmbench.geometry.vectors import EPS, Indices
from cmbench.kernels import search
from cmbench.kernels import work as steps
from cmbench.kernels.pool import Pool
from cmbench.kernels.search.searcher import Searcher, searcher_for
from cmbench.proofs.attempt import Attempt, Proof
from cmbench.proofs.mixtures import search_mixture
from cmbench.proofs.multipliers import measure_bound
from cmbench.proofs.opposites import opposite_within, pairing_charge
from cmbench.proofs.rule import THREADED_TURN, Rule, Schedule
from cmbench.proofs.triangles.bounding import STEPS_PER_ROUND, Bounding
from cmbench.proofs.triangles.cell import Cell, Leaf
from cmbench.proofs.triangles.splitting import Splitting, first_iterate

# In fewer dimensions other rules are always sooner. With more pairs, or more for each dimension,
# most are slack, and the relaxation's choice of working rows does better.
_LEAST_DIMENSIONS, _MOST_PAIRS, _PAIRS_PER_DIMENSION = 10, 600, 8
# The tree stops growing when it takes about this much memory.
_MOST_BYTES = 6e8
# The root usually takes so many rounds, with so many triangles for each pair. Until a split has
# shown its gain, so many times the root's work is still to come.
_USUAL_ROUNDS, _USUAL_TRIANGLES, _ROOT_DOUBT = 30, 15, 5
# The cost is estimated from about so many of the open cells, each at most so many splits deep.
_SAMPLE, _MOST_LEVELS = 200, 100


class Triangles(Rule):
    """The cells whose bounds, together, bound the set. Threads share them."""

    name = "triangles"
    anytime = True

    def __init__(self, attempt: Attempt, schedule: Schedule) -> None:
        super().__init__(attempt, schedule)
        self._pairs = _pairs(attempt)
        self._rows, size = attempt.rows[self._pairs[:, 0]], len(self._pairs) + 1
        self._moved = pairing_charge(attempt, self._pairs)
        self._root = Cell(np.outer([-1.0, 1.0], np.ones(size - 1)), None)
        self._open: Pool[Cell] = Pool([self._root], lambda cell: cell.bound)
        self._begun: dict[Cell, Bounding] = {}
        self._round = steps.TRIANGLES.price(size, attempt.n + 1, _USUAL_TRIANGLES * size)
        self._closed_rho = self._bytes = 0.0
        self._gains: list[float] = []
        self._lock = threading.Lock()

    @staticmethod
    def applies(attempt: Attempt) -> bool:
        """Whether the set is made of opposite pairs, and not too many."""
        k, n = attempt.k, attempt.n
        fits = 2 * n <= k <= 2 * min(_MOST_PAIRS, _PAIRS_PER_DIMENSION * n)
        return fits and n >= _LEAST_DIMENSIONS and 2 * len(_pairs(attempt)) == k

    def has_work(self) -> bool:
        """Whether any cell is open."""
        return bool(self._open)

    def cost(self) -> float:
        """An open cell doubles each time that its bound falls by a split's mean gain."""
        if len(self._gains) < 2:
            return _ROOT_DOUBT * max(self.spent, _USUAL_ROUNDS * self._round)
        stride, goal = len(self._open) // _SAMPLE + 1, self._goal()
        excess = np.array([cell.bound - goal for cell in self._open.parts(stride)])
        levels = (excess / max(np.mean(self._gains), EPS * goal)).clip(0, _MOST_LEVELS)
        return float(stride * (2 ** (levels + 1)).sum() * self.spent / len(self._gains))

    def least_turn(self) -> float:
        """One round."""
        return self._round

    def advance(self, work: float) -> None:
        """Bound cells, worst first. A thread that finds none free searches."""
        attempt = self.attempt
        attempt.compile(search.warm_up)
        searcher = cache(partial(searcher_for, attempt.rows, attempt))
        if not self.spent:
            self._root.start = first_iterate(len(self._rows) + 1, self._goal())
        with attempt.for_at_most(work):
            self._open.work(
                attempt,
                lambda cell, rng: self._expand(cell, searcher(rng)),
                alone=work < THREADED_TURN,
                after=self._report,
                meanwhile=lambda rng: searcher(rng).round(),
            )

    @staticmethod
    def warm_up() -> None:
        """Compile the kernels."""
        splitting = Splitting(np.eye(2), first_iterate(2, 1.0))
        splitting.take_violated()
        splitting.advance(STEPS_PER_ROUND)

    def _goal(self) -> float:
        return float((self.attempt.aim + self._moved) ** -2)

    def _expand(self, cell: Cell, searcher: Searcher) -> tuple[Cell, ...]:
        """Bound the cell, and split it if that is not enough. Return what is left open."""
        halves: tuple[Cell, ...] = ()
        bounding = self._begun.pop(cell, None)
        if cell.bound > self._goal():
            bounding = bounding or Bounding(self._rows, cell, self.attempt)
            while not bounding.round(self._goal()):
                if self.attempt.done:
                    bounding.certify()
                    self._begun[cell] = bounding
                    return (cell,)
            halves = self._divide(cell, bounding, searcher) if cell.bound > self._goal() else ()
        with self._lock:
            self._bytes += sum(part.nbytes for part in cell.leaf.triangles)
            if cell.depth > 1:
                self._gains.append(cell.inherited - cell.bound)
            if not halves:
                self._closed_rho = max(self._closed_rho, cell.bound)
        return halves

    def _divide(self, cell: Cell, bounding: Bounding, searcher: Searcher) -> tuple[Cell, ...]:
        found = bounding.certify()
        search_mixture(bounding.splitting.factor, searcher)
        if self._bytes > _MOST_BYTES or not self._goal() < cell.bound < math.inf:
            return ()
        parts = cell.divide(found, self._goal(), self.attempt.n)
        self._bytes += len(parts) / 2 * (found.moments.nbytes / 2 + found.triangles.weights.nbytes)
        return parts

    def _report(self) -> None:
        # A cell counts as closed before it leaves the pool, so in this order none is missed.
        worst = max(self._open.highest, self._closed_rho)
        if (lower := measure_bound(worst, self.attempt.n) - self._moved) > 0:
            self.attempt.prove(lower, self._explain)

    def _explain(self) -> Proof:
        nodes = self._root.outline()[1]
        sides = {"rows": self._pairs[:, 0], "opposites": self._pairs[:, 1]}

        def write() -> Proof:
            written = [node.explain() if isinstance(node, Leaf) else node for node in nodes]
            return {"rule": "triangles", **sides, "nodes": written}

        return {"later": write}


def _pairs(attempt: Attempt) -> Indices:
    return opposite_pairs(attempt.rows, opposite_within(attempt))
