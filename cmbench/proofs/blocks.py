"""The rule for orthogonal blocks: P is their product, so 1/cm^2 is the sum of the blocks' 1/cm^2.

One block alone is a change of axes, which a thin polytope needs for its proof to keep its digits.
"""

import math
from collections.abc import Callable

import numpy as np

from cmbench.geometry.structure import orthogonal_blocks
from cmbench.geometry.subspace import accurate_product, principal_axes, skewness
from cmbench.geometry.vectors import EPS, Floats, Indices
from cmbench.proofs.attempt import Attempt, Proof
from cmbench.proofs.rule import Rule
from cmbench.run import Run

# Below this value the multipliers lose digits, unless the axes follow the polytope's shape.
THIN = 1e-3


class Blocks(Rule):
    """Hands the blocks, or a thin set in its own axes, back to the scheduler."""

    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None]) -> None:
        super().__init__(attempt, solve)
        self._looked = False

    def cost(self) -> float:
        """That of the look, since smaller problems are never harder."""
        k, n = self.attempt.k, self.attempt.n
        if not self._looked:
            return 2e-3 + 1e-6 * k
        return 5e-3 + 1e-9 * k * n * n if self._needs_turning() else math.inf

    def advance(self, seconds: float) -> None:
        """Take all the time that is left, if there are blocks or the set is thin."""
        attempt, rows = self.attempt, self.attempt.rows
        if not self._looked:
            self._looked = True
            groups = orthogonal_blocks(rows)
            if len(groups) > 1:
                _by_blocks(attempt, groups, [principal_axes(rows[g]) for g in groups], self.solve)
        elif attempt.vector is not None:
            attempt.turned = True
            slack = 1 - rows @ attempt.vector / attempt.value
            axes = principal_axes(rows / np.maximum(slack, 1.0)[:, None])
            _by_blocks(attempt, [np.arange(len(rows))], [axes], self.solve)

    def _needs_turning(self) -> bool:
        return self.attempt.value <= THIN and not self.attempt.turned


def _by_blocks(
    attempt: Attempt, groups: list[Indices], axes: list[Floats], solve: Callable[[Attempt], None]
) -> None:
    """Solve each group of rows in its own axes, unless they are no orthonormal basis."""
    frame = np.hstack(axes)
    if frame.shape[0] != frame.shape[1] or (skew := skewness(frame)) > 1e-7:
        return
    turned = accurate_product(attempt.rows, frame)
    ends = np.cumsum([part.shape[1] for part in axes])
    columns = [slice(end - part.shape[1], end) for end, part in zip(ends, axes, strict=True)]

    def combine(_: Run) -> None:
        if any(part.vector is None for part in parts):
            return
        least = min(part.value for part in parts)
        if least > 0:
            vertex = [
                part.vector * (least / part.value) for part in parts if part.vector is not None
            ]
            attempt.offer(frame @ np.concatenate(vertex))
        if all(part.lower_bound > 0 for part in parts):
            lower = 1 / math.hypot(*(1 / part.lower_bound for part in parts))
            attempt.prove(lower * (1 - skew) - leak - 6 * EPS, explain)

    def explain() -> Proof:
        blocks = [
            {"rows": group, "axes": own, "coordinates": part.rows, "proof": part.explain()}
            for group, own, part in zip(groups, axes, parts, strict=True)
        ]
        return {"rule": "blocks", "blocks": blocks}

    parts: list[Attempt] = []
    for group, own in zip(groups, columns, strict=True):
        parts.append(Attempt(turned[group, own].copy(), attempt, combine, attempt.tol / 2))
        turned[group, own] = 0.0
    leak = 1.01 * float(np.linalg.norm(turned, axis=1).max())
    if len(parts) == 1 and attempt.vector is not None:
        parts[0].turned, parts[0].enough = True, attempt.enough_before(skew, leak + 6 * EPS)
        parts[0].offer(attempt.vector @ frame)
    _share_time(attempt, parts, solve)


def _share_time(attempt: Attempt, parts: list[Attempt], solve: Callable[[Attempt], None]) -> None:
    """Give each part a short turn, so that there is a bound early; then share what is left."""
    for longest in (0.5, math.inf) if len(parts) > 1 else (math.inf,):
        waiting = sorted((part for part in parts if not part.settled), key=lambda p: p.rows.size)
        for position, part in enumerate(waiting):
            share = attempt.remaining / (len(waiting) - position)
            with part.for_at_most(min(longest, share)):
                if not attempt.done:
                    solve(part)
