"""The rule for sets that orthogonal maps permute: boxes, on a fundamental domain."""

import math
from collections.abc import Callable

import numpy as np

from cmbench.proofs.attempt import Attempt, Proof, packed_indices
from cmbench.proofs.boxes import MOST_DIMENSIONS, Boxes, record
from cmbench.proofs.boxes.problem import Problem
from cmbench.proofs.boxes.sweep import Sweep
from cmbench.proofs.rule import Rule
from cmbench.proofs.symmetry import domain
from cmbench.proofs.symmetry.finding import Finder, Group

_MOST_DIMENSIONS = 100


class Symmetry(Rule):
    """Looks for loose symmetries first. If those cannot close the gap, it looks for exact ones."""

    anytime = True

    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None]) -> None:
        super().__init__(attempt, solve)
        k, n = attempt.k, attempt.n
        self._boxes: _OnDomain | None = None
        self._tolerances = [min(1e-4, 0.05 / k), max(0.05 * attempt.tol * attempt.value, 1e-12)]
        # What a look takes where there is nothing to find.
        self._look = 1e-3 + k * (1.5e-6 + 2e-8 * n)
        # A vain look must take a small share of the time. With opposites it is seldom vain.
        has_opposite = (attempt.rows @ attempt.rows[0]).min() < -1 + 1e-8
        self._look *= 1 if has_opposite and k > 500 else 8 if has_opposite else 30

    @staticmethod
    def applies(attempt: Attempt) -> bool:
        """In few dimensions a group saves too little, and with few vectors others rules do."""
        k, n = attempt.k, attempt.n
        return 4 <= n <= _MOST_DIMENSIONS and k > 2 * n

    def cost(self) -> float:
        """That of the boxes, or the price of a look."""
        if self._boxes is not None and (cost := self._boxes.cost()) < math.inf:
            return cost
        return self._look if self._tolerances else math.inf

    def advance(self, seconds: float) -> None:
        """Look for a group, or give the boxes a turn."""
        attempt = self.attempt
        if self._boxes is not None and self._boxes.cost() < math.inf:
            attempt.compile(Boxes.warm_up)
            self._boxes.spent = self.spent
            self._boxes.advance(seconds)
            attempt.folded = self._boxes.cost() < math.inf
            return
        start = attempt.elapsed
        with attempt.for_at_most(max(attempt.remaining / 2, 0.01)):
            group = Finder(attempt, self._tolerances.pop(0)).group()
        self._boxes = _OnDomain(attempt, self.solve, group) if group.base else None
        self.spent -= attempt.elapsed - start  # The look is not held against the boxes' share.
        if self._boxes is None or self._boxes.is_exact:
            self._tolerances = []


class _OnDomain(Boxes):
    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None], group: Group) -> None:
        super().__init__(attempt, solve)
        rows, n = attempt.rows, attempt.n
        room = 0.1 * min(attempt.value - attempt.goal, attempt.value)
        self._group, self._rows, self._moved = group, rows, 0.0
        self._drift = domain.drift_of(rows, group)
        if self._drift > room:
            self._rows = domain.symmetrised(rows, group, attempt)
            self._drift = domain.drift_of(self._rows, group)
            self._moved = 1.001 * float(np.linalg.norm(self._rows - rows, axis=1).max())
        self.is_exact = self._moved + self._drift < 3 * room
        self._cuts = domain.cuts_of(group, len(rows))
        self._axes = domain.axes_of(self._rows, group)
        self._nodes /= group.order
        # In many dimensions only a huge group leaves a domain that boxes can cover.
        self._hopeless = self._drift > 1e-3 or group.order < 2.0 ** (n - MOST_DIMENSIONS)

    def _is_outdone(self) -> bool:
        return False

    def _problem(self, radius: float) -> Problem:
        return Problem(self._rows, self._axes, radius, self._cuts, self._drift, self._moved)

    def _explain(self, closed: Sweep) -> Proof:
        (step, cuts), (k, n) = record.explain(closed), self._rows.shape
        proof: Proof = {
            "rule": "symmetry",
            "permutations": [packed_indices(each, k) for each in self._group.permutations],
            "base": self._group.base,
            "images": packed_indices(cuts[:, 0], k),
            "bases": packed_indices(cuts[:, 1], k),
            "proof": step,
        }
        if self._rows is self.attempt.rows:
            return proof
        block = {"rows": np.arange(k), "axes": np.eye(n), "coordinates": self._rows, "proof": proof}
        return {"rule": "blocks", "blocks": [block]}
