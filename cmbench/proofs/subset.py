"""The rule that fewer vectors leave larger holes: bound a few vectors around the incumbent."""

import math
from collections.abc import Callable

import numpy as np

from cmbench.geometry.structure import paired_basis
from cmbench.geometry.vectors import Indices
from cmbench.kernels.cuts import Hull
from cmbench.proofs import cuts
from cmbench.proofs.attempt import Attempt, of_subset
from cmbench.proofs.relaxation.pairs import bound_pairs, near_hole
from cmbench.proofs.rule import Rule
from cmbench.proofs.signs import Signs
from cmbench.run import Run


def try_pairs(attempt: Attempt) -> Indices | None:
    """If the vectors around the hole are ± a basis, bound by those, and return them."""
    rows, n = attempt.rows, attempt.n
    if attempt.vector is None or attempt.done:
        return None
    subset = np.arange(2 * n) if len(rows) == 2 * n else near_hole(rows, attempt.vector)
    pairs = paired_basis(rows[subset])
    if pairs is None:
        return None
    bound_pairs(attempt, subset[pairs], attempt.vector)
    return subset


class Subset(Rule):
    """Tries each new hole's n nearest vectors with their opposites, or closed into a simplex."""

    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None]) -> None:
        super().__init__(attempt, solve)
        self._tried_at = math.inf
        self._signs: Signs | None = None
        self._subset = np.empty(0, np.int64)

    @staticmethod
    def applies(attempt: Attempt) -> bool:
        """In few dimensions the whole set is soon proved."""
        return attempt.n > 5

    def cost(self) -> float:
        """A few dense products; then the signs, unless the pairs alone have a deeper hole."""
        attempt, k, n = self.attempt, self.attempt.k, self.attempt.n
        if attempt.value < self._tried_at * (1 - 1e-9):
            return 2e-3 + 2e-7 * k + 1e-9 * k * n * n
        if self._signs is None or self._signs.attempt.value < attempt.goal:
            return math.inf
        return self._signs.cost() + self._signs.spent / 10

    def advance(self, seconds: float) -> None:
        """Try a new hole, or go on with its signs."""
        attempt = self.attempt
        if attempt.value < self._tried_at * (1 - 1e-9) or self._signs is None:
            self._tried_at, subset = attempt.value, try_pairs(attempt)
            _by_simplex(attempt)
            if subset is not None and len(subset) < len(attempt.rows):
                self._prepare_signs(subset)
            return
        attempt.compile(Signs.warm_up)
        self._signs.attempt.enough = attempt.goal
        self._signs.advance(seconds)
        self._signs.spent += seconds

    def _prepare_signs(self, subset: Indices) -> None:
        attempt = self.attempt

        def relay(run: Run) -> None:
            if run.vector is not None:
                attempt.offer(run.vector)
            attempt.prove(run.lower_bound, lambda: of_subset(subset, part.explain()))

        if attempt.vector is not None and not np.array_equal(subset, self._subset):
            part = Attempt(attempt.rows[subset], attempt, relay, attempt.tol, attempt.goal)
            part.offer(attempt.vector)
            self._signs = Signs(part, self.solve) if Signs.applies(part) else None
            self._subset = subset


def _by_simplex(attempt: Attempt) -> None:
    """Bound by n + 1 vectors: those around the incumbent hole, and the best to close them off."""
    rows, n = attempt.rows, attempt.n
    if attempt.done or attempt.vector is None:
        return
    around = np.argsort(-(rows @ attempt.vector))[:n]
    if np.linalg.cond(rows[around]) > 1e12:
        return
    edges = np.linalg.inv(rows[around])
    apex, rates = edges.sum(axis=1), -rows @ edges
    closing = np.flatnonzero(rates.min(axis=1) > 1e-12)
    if closing.size == 0:
        return
    steps = (1 - rows[closing] @ apex)[:, None] / rates[closing]
    growth = steps * (steps * (edges**2).sum(axis=0) - 2 * apex @ edges)
    subset = np.append(around, closing[growth.max(axis=1).argmin()])
    simplex = Attempt(rows[subset], attempt, lambda _: None, attempt.tol)
    attempt.compile(cuts.Cuts.warm_up)
    cuts.advance(Hull(simplex.rows.T), simplex, 0)
    attempt.prove(simplex.lower_bound, lambda: of_subset(subset, simplex.explain()))
