"""Proof by enumeration, and the estimates that say when it is the cheapest proof."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, QhullError

from cmbench.geometry.structure import distinct_rows, paired_basis
from cmbench.geometry.vectors import EPS, Floats, rounding
from cmbench.kernels.candidates import Candidates
from cmbench.kernels.pivoting import sharpen
from cmbench.kernels.reverse_search import Distance, enumerate_vertices
from cmbench.kernels.reverse_search.enumeration import Enumeration, seconds_per_basis
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.rule import Rule
from cmbench.run import Run

# An estimate of more seconds than this is worth repeating with a wider beam.
_WORTH_A_WIDER_BEAM = 0.3
# Qhull's seconds for each vector of a uniform set, by dimension.
_QHULL_SECONDS = {2: 1e-6, 3: 3e-6, 4: 1.8e-5, 5: 1.5e-4}


def _most_seconds(k: int, n: int) -> float:
    """Price McMullen's upper bound on the number of vertices."""
    if k <= n + 1:
        return 0.0
    most = math.comb(k - (n + 1) // 2, n // 2) + math.comb(k - n // 2 - 1, (n - 1) // 2)
    return min(most, 10**30) * seconds_per_basis(k, n)


def surely_quick(k: int, n: int) -> bool:
    """Whether listing the vertices cannot take more than a few milliseconds."""
    return _most_seconds(k, n) < 5e-3


class ReverseSearch(Rule):
    """Lists the vertices, once a random beam down their tree predicts that this is cheapest."""

    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None]) -> None:
        super().__init__(attempt, solve)
        k, n = attempt.k, attempt.n
        most, look = _most_seconds(k, n), 5e-3 + (3000 * n + 4 * k) * seconds_per_basis(k, n)
        self._estimated = most < look
        self._cost = min(most * (1 if n <= 3 else 0.3), look)

    @staticmethod
    def goes_first(attempt: Attempt) -> bool:
        """Whether it cannot take more than half a millisecond."""
        return _most_seconds(attempt.k, attempt.n) < 5e-4

    def cost(self) -> float:
        """The estimate, or the cost of making one."""
        return self._cost

    def advance(self, seconds: float) -> None:
        """Estimate, or enumerate. The estimate can be far too low, so give up at a few times it."""
        attempt, cost, horizon = self.attempt, self._cost, self.attempt.remaining
        if not self._estimated:
            with attempt.for_at_most(cost):
                estimate = estimated_seconds(attempt, horizon)
                self._estimated = not attempt.done
            self._cost = 2 * estimate if self._estimated else 8 * cost
            return
        allowed = min(2 * cost, max(cost, attempt.remaining / 3)) + 0.01
        with attempt.for_at_most(allowed):
            by_reverse_search(attempt)
            self._cost = 4 * allowed if attempt.done else math.inf

    @staticmethod
    def warm_up() -> None:
        """Compile the kernels."""
        rows = np.array([[1.0, 0.0], [0.0, 1.0], [-0.6, -0.8]])
        run = Run(rows.T, time_limit=math.inf)
        enumerate_vertices(rows, Candidates(rows, run), run)


class Qhull(Rule):
    """Lists the facets by Qhull, whose cost for each does not grow with the number of vectors."""

    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None]) -> None:
        super().__init__(attempt, solve)
        k, n = attempt.k, attempt.n
        self._cost = 6e-4 + k * _QHULL_SECONDS[n] * (1 + k / 1e5) ** 0.3

    @staticmethod
    def applies(attempt: Attempt) -> bool:
        """Qhull cannot be interrupted, so its time and memory must be foreseeable."""
        k, n = attempt.k, attempt.n
        return n in _QHULL_SECONDS and k * _QHULL_SECONDS[n] < 8.0

    def cost(self) -> float:
        """As for a uniform set, and infinite unless that leaves time to spare."""
        return self._cost if 2 * self._cost < self.attempt.remaining else math.inf

    @staticmethod
    def goes_first(attempt: Attempt) -> bool:
        """Whether a hull costs about what one look at the set would, whatever its shape."""
        return attempt.k > 20 and (attempt.n in (2, 3) or (attempt.n == 4 and attempt.k < 250))

    def advance(self, seconds: float) -> None:
        """Take the hull."""
        attempt, self._cost = self.attempt, math.inf
        points = attempt.rows
        if not attempt.first_time("Qhull"):
            return
        if attempt.n == 2:
            _by_angles(attempt)
            if attempt.done:
                return
        try:
            hull = ConvexHull(points)
        except QhullError:  # The set is flat, or too near it.
            return
        _by_facets(attempt, hull.simplices.T, hull.equations[:, :-1])


def _by_angles(attempt: Attempt) -> None:
    """In the plane, vectors of one length are joined by the hull in the order of their angles."""
    points = attempt.rows
    angles = np.arctan2(points[:, 1], points[:, 0])
    order = np.argsort(angles)
    gaps = np.diff(angles[order], append=angles[order[0]] + 2 * math.pi)
    if gaps.max() < 3.0:  # Then the edges surround 0, whatever the lengths.
        middles = angles[order] + gaps / 2
        normals = np.column_stack([np.cos(middles), np.sin(middles)])
        _by_facets(attempt, np.array([order, np.roll(order, -1)]), normals)


def _by_facets(attempt: Attempt, corners: NDArray[np.integer], normals: Floats) -> None:
    """A facet is at least as far from 0 as its lowest corner is high, along any unit normal."""
    points = attempt.rows
    heights = [np.einsum("ij,ij->i", points.take(ends, axis=0), normals) for ends in corners]
    distances = np.min(heights, axis=0) - 2 * rounding(attempt.n)
    attempt.offer(normals[distances.argmin()])
    attempt.count(len(normals))
    if distances.min() > 0:
        _report(Distance(float(distances.min()), delicate=True), attempt)


def estimated_seconds(attempt: Attempt, seconds_left: float) -> float:
    """Estimate how long reverse search would take; infinity if that is past the time left."""
    step = seconds_per_basis(*attempt.rows.shape) / attempt.threads
    affordable = min(0.6 * seconds_left, 3600.0) / step
    if paired_basis(attempt.rows) is not None:
        bases = 2.0 ** min(attempt.n, 100)
    else:
        enumeration = Enumeration(attempt.rows, attempt, perturbation=1e-6)
        bases = enumeration.estimate(affordable, beam=24)
        if _WORTH_A_WIDER_BEAM / step < bases < affordable:  # A narrow one mostly errs low.
            bases = max(bases, enumeration.estimate(affordable, beam=128))
    return bases * step if bases < affordable else math.inf


def by_reverse_search(attempt: Attempt) -> None:
    """Enumerate the vertices."""
    if attempt.done:
        return
    rows = attempt.rows
    distance = enumerate_vertices(rows, Candidates(rows, attempt, keep_ties=False), attempt)
    if distance is None:
        return
    if attempt.vector is not None and attempt.value > 0:
        attempt.offer(sharpen(rows, attempt.vector / attempt.value))
    _report(distance, attempt)


def _report(distance: Distance, attempt: Attempt) -> None:
    # The checker breaks ties in its own way, and so may find a little less.
    relative = min(attempt.tol / 3, 4e-7 if distance.delicate else 5e-10)
    if relative < 1e-7 and distance.delicate and len(distinct_rows(attempt.rows, 1e-6)) < attempt.k:
        relative = 1e-7  # It can part nearly repeated rows only coarsely, whatever `tol` is.
    relative += 1e-13 + 4 * rounding(attempt.n)
    lower = min(distance.lower, attempt.value) * (1 - relative) - 4 * EPS
    attempt.prove(lower, lambda: {"rule": "enumeration", "bound": lower})
