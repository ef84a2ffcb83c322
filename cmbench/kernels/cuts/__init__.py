"""Convex hulls by cutting: as much of one as the measure needs, for one set or a stack.

Here the vectors are the columns of a C-ordered n x k matrix, and at most 1 long. Work is counted
in units of about one multiplication in a long scan.
"""

import math
from functools import cache, lru_cache

import numpy as np

from cmbench.geometry.vectors import Floats, Indices
from cmbench.kernels.compiled import HUGE
from cmbench.kernels.cuts import nearest, polytope
from cmbench.kernels.cuts.polytope import CORNER_WORK, FULL, OPEN, STUCK, Links
from cmbench.kernels.cuts.stack import Answers, blank_answers, settle
from cmbench.kernels.cuts.sweep import insertion_order, sweep

__all__ = [
    "Answers",
    "Hull",
    "Links",
    "most_facets",
    "most_work",
    "settle_all",
    "sweeps",
    "warm_up",
]

# The corners of all facets together. Each takes 32 bytes here, and up to 16 in a certificate.
MOST_CORNERS = 2**24
# A hull starts with room for this many corners. Growing copies them; unused room is never touched.
_FIRST_CORNERS = 2**17
# By dimension, the vectors from which the whole hull costs less than a scan for each cut does.
_SWEEP_FROM = {2: 400, 3: 600, 4: 8000}
_UNLIMITED = 2**62


@lru_cache(maxsize=256)
def most_facets(n: int, k: int) -> int:
    """Return McMullen's upper bound on the facets of a hull."""
    if k <= n + 1:
        return n + 1
    return math.comb(k - (n + 1) // 2, n // 2) + math.comb(k - n // 2 - 1, (n - 1) // 2)


def most_work(n: int, k: int) -> int:
    """Return more work than a set of that shape will need."""
    return k * n * (k + CORNER_WORK * most_facets(n, k))


def sweeps(n: int, k: int) -> bool:
    """Whether the measure is best found from the whole hull."""
    return k >= _SWEEP_FROM.get(n, math.inf)


def _room(n: int, k: int, corners: int) -> int:
    """A cut holds the old facets beside the new, and needs four slots for each new corner."""
    return max(min(4 * most_facets(n, k), corners // n), n + 1)


class Hull:
    """The hull of one set, grown in turns.

    Attributes
    ----------
    open
        Whether more work can add to it.
    """

    def __init__(self, vectors: Floats) -> None:
        n, k = vectors.shape
        self._stack = np.array(vectors[None], order="C")
        self._order = insertion_order(vectors) if sweeps(n, k) else None
        expected = _FIRST_CORNERS if self._order is None else min(n**3 * k, MOST_CORNERS)
        self._polytope = polytope.allocate(n, k, _room(n, k, expected))
        self.open = True

    @property
    def work(self) -> int:
        """The work done so far."""
        return int(self._polytope.state["work"][0])

    @property
    def made(self) -> int:
        """The facets made so far, those that were cut off included."""
        return int(self._polytope.state["made"][0])

    def advance(self, work: int = _UNLIMITED, enough: float = HUGE) -> Answers:
        """Cut until the nearest facet is the set's or is `enough` from 0, or so much work is done.

        Return the answers for a stack of this one set.
        """
        _, n, k = self._stack.shape
        until, fit = self.work + work, nearest.allocate(n)
        if self._order is not None:
            self._sweep(self._order, until)
        while True:
            answers = blank_answers(1, n, k)
            outcome = settle(self._stack, self._polytope, fit, answers, min(enough, 2.0), until)
            if outcome != FULL or not self._grow():
                self.open = outcome == OPEN
                return answers

    def complete(self) -> bool:
        """Take in every vector. Return False if the set is flat, or its hull too large."""
        order = insertion_order(self._stack[0]) if self._order is None else self._order
        return self._sweep(order, _UNLIMITED)

    def facets(self) -> tuple[Links, Floats]:
        """Return each facet's n columns, and an outward normal to it, of any length."""
        hull = self._polytope
        live = np.flatnonzero(hull.nearness[: hull.state["count"][0]] > -HUGE)
        return hull.corners.take(live, axis=0), hull.normals.take(live, axis=0)

    def _sweep(self, order: Indices, until: int) -> bool:
        outcome = sweep(self._stack[0], order, self._polytope, until)
        while outcome == FULL and self._grow():
            outcome = sweep(self._stack[0], order, self._polytope, until)
        if outcome == STUCK:
            self._polytope.state["count"] = 0  # It has not been begun.
        return outcome == OPEN

    def _grow(self) -> bool:
        room, n = self._polytope.normals.shape
        if (larger := min(4 * room, MOST_CORNERS // n)) > room:
            self._polytope = polytope.enlarged(self._polytope, larger)
        return bool(larger > room)


def settle_all(stack: Floats, work: int) -> Answers:
    """Answer for each of m sets as `Hull(vectors).advance(work)` would, unless room runs out."""
    m, n, k = stack.shape
    if sweeps(n, k):
        each = [Hull(vectors).advance(work) for vectors in stack]
        return Answers(*map(np.concatenate, zip(*each, strict=True)))
    hull = polytope.allocate(n, k, _room(n, k, 2 * work // CORNER_WORK))
    answers = blank_answers(m, n, k)
    settle(stack, hull, nearest.allocate(n), answers, 2.0, work)
    return answers


@cache
def warm_up(sweeping: bool = True) -> None:
    """Compile the kernels; the sweep's only if it is wanted."""
    triangle = np.array([[1.0, 0.0, -0.6], [0.0, 1.0, -0.8]])
    Hull(triangle).advance()
    if sweeping:
        Hull(triangle).complete()
