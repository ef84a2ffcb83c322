"""The rule that the facets of a hull of some of the vectors surround a ball about 0."""

import math
from collections.abc import Callable

import numpy as np

from cmbench.geometry.vectors import ZERO, Floats
from cmbench.kernels import cuts
from cmbench.proofs.attempt import Attempt, Proof, of_subset, packed, packed_indices
from cmbench.proofs.hull import by_weights
from cmbench.proofs.rule import Rule

_WORK_PER_SECOND = 1.5e9
# In more dimensions than this, only a set with few facets in all is worth the try.
_MOST_DIMENSIONS = 24
# An unfinished hull is expected to need this many times the work that it has had.
_STILL_TO_COME = 3
_WELL_BELOW = 0.9999


def surface_proof(corners: cuts.Links, normals: Floats) -> Proof:
    """Write facets as a proof for the rows that they use. The costly part waits till it is read."""
    used = np.flatnonzero(np.bincount(corners.ravel()))

    def write() -> Proof:
        numbers = np.zeros(used[-1] + 1, np.int64)
        numbers[used] = np.arange(len(used))
        return {
            "rule": "facets",
            "corners": packed_indices(numbers[corners], len(used)),
            "normals": packed(normals, "<f8"),
        }

    return of_subset(used, {"later": write})


def replayed(vectors: Floats, work: int) -> Proof:
    """Return the proof of `settle_all`'s bound for these columns, by doing its work again."""
    answers = (hull := cuts.Hull(vectors)).advance(work)
    return surface_proof(*hull.facets()) if answers.lower[0] > 0 else by_weights(answers.weights[0])


def advance(hull: cuts.Hull, attempt: Attempt, work: int) -> None:
    """Grow the hull of the attempt's rows, and report what it shows."""
    # The last digits cost next to nothing, so only a goal well below the value ends the work early.
    enough = math.inf
    if attempt.vector is not None and 0 < attempt.goal < _WELL_BELOW * attempt.value:
        enough = min(attempt.aim, max(attempt.enough, 0) * (1 + 1e-9) + ZERO)
    made, answers = hull.made, hull.advance(work, enough)
    attempt.count(hull.made - made)
    attempt.offer(answers.directions[0])
    if (lower := float(answers.lower[0])) <= 0:
        attempt.prove(lower, lambda: by_weights(answers.weights[0]))
    elif lower > attempt.lower_bound:
        facets = hull.facets()
        attempt.prove(lower, lambda: surface_proof(*facets))


class Cuts(Rule):
    """Grows the hull where it is nearest to 0. The nearest facet is a bound at every step."""

    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None]) -> None:
        super().__init__(attempt, solve)
        self._hull: cuts.Hull | None = None

    @staticmethod
    def applies(attempt: Attempt) -> bool:
        """Whether the facets may well fit in memory."""
        k, n = attempt.k, attempt.n
        return n <= _MOST_DIMENSIONS or n * cuts.most_facets(n, min(k, n + 9)) <= cuts.MOST_CORNERS

    @staticmethod
    def goes_first(attempt: Attempt) -> bool:
        """Whether a hull costs about what one look at the set would, whatever its shape."""
        k, n = attempt.k, attempt.n
        return n <= 3 or (n <= 10 and k <= 2000) or (k <= n + 1 <= 200)

    def cost(self) -> float:
        """A few times what it has had."""
        k, n = self.attempt.k, self.attempt.n
        if self._hull is None:
            return 1e-3 + n * n * k / _WORK_PER_SECOND
        return _STILL_TO_COME * self._hull.work / _WORK_PER_SECOND if self._hull.open else math.inf

    def advance(self, seconds: float) -> None:
        """Cut for so long."""
        attempt = self.attempt
        if cuts.sweeps(attempt.n, attempt.k):
            attempt.compile(cuts.warm_up)
        self._hull = self._hull or cuts.Hull(attempt.rows.T)
        if not attempt.done:
            advance(self._hull, attempt, int(max(seconds, 2e-3) * _WORK_PER_SECOND))

    @staticmethod
    def warm_up() -> None:
        """Compile the kernel. That of the sweep waits for a set that needs it."""
        cuts.warm_up(False)
