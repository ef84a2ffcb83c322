"""The doubly nonnegative relaxation, by Douglas-Rachford splitting (ADMM).

Y stands for (1, x)(1, x)': it is positive semidefinite, and the products of slacks AYA' are
non-negative. With A = QR and Y measured in R's coordinates, one step is one eigendecomposition
of order n + 1. The normalisation is trace 1 in those coordinates, and not Y_00 = 1: it is
better scaled, and makes the penalty easy to set. The objective is then |x|^2 - level * Y_00,
and the level is steered toward where its maximum is 0 (Dinkelbach's method).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from cmbench.geometry.vectors import Floats
from cmbench.proofs.relaxation.interior import central_path

_OVER_RELAXATION = 1.6


@dataclass(frozen=True, eq=False)
class Iterate:
    """Enough to resume with other constraints: Y = factor factor', and the dual's scale."""

    factor: Floats
    penalty: float
    level: float


class Relaxation:
    """The relaxation for constraints A(1, x) >= 0 that bound x.

    Attributes
    ----------
    estimate
        Where its optimum seems to lie. That guides the work, and proves nothing.
    """

    def __init__(self, constraints: Floats, level: float) -> None:
        count, size = constraints.shape
        self._axes, triangle = np.linalg.qr(constraints)
        self._back = solve_triangular(triangle, np.eye(size), check_finite=False)
        length = self._back[1:].T @ self._back[1:]
        self._unit = float(np.linalg.eigvalsh(length)[-1])
        self._length = length / self._unit
        self._weight = np.outer(self._back[0], self._back[0]) / self._unit
        self._constraints = constraints
        # The positive part estimates AYA', and the negative part is -N / penalty.
        self._state = np.zeros((count, count))
        self._penalty = 5.0
        self._factor = np.eye(size, 1)
        self._level = self.estimate = level

    def resume(self, iterate: Iterate, weights: Floats) -> None:
        """Start from a related problem's solution and its multipliers N."""
        slacks = self._constraints @ iterate.factor
        products = slacks @ slacks.T
        self._penalty, self._level = iterate.penalty / self._unit, iterate.level
        dual = weights / iterate.penalty
        self._state = np.where(dual > 0, -dual, np.maximum(products, 0) / products.trace())

    @property
    def iterate(self) -> Iterate:
        """The primal solution so far."""
        return Iterate(self._back @ self._factor, self._penalty * self._unit, self._level)

    @property
    def weights(self) -> Floats:
        """The multipliers N so far: symmetric, non-negative, and 0 on the diagonal."""
        dual = np.maximum(-(self._state + self._state.T), 0.0) * (self._penalty * self._unit / 2)
        np.fill_diagonal(dual, 0.0)
        return dual

    def step(self) -> None:
        """Do one iteration."""
        cost = (self._length - self._level * self._weight) / self._penalty
        values, vectors = np.linalg.eigh(self._axes.T @ (np.abs(self._state) @ self._axes) + cost)
        # Subtracting this projects the eigenvalues on the unit simplex.
        shift = ((np.cumsum(values[::-1]) - 1) / np.arange(1, len(values) + 1)).max()
        kept = values > shift
        self._factor = vectors[:, kept] * np.sqrt(values[kept] - shift)
        slacks = self._axes @ self._factor
        move = slacks @ slacks.T.copy()
        move -= np.maximum(self._state, 0.0)
        move *= _OVER_RELAXATION
        self._state += move
        mass = np.vdot(self._factor, self._weight @ self._factor)
        self.estimate = float(np.vdot(self._factor, self._length @ self._factor) / (mass + 1e-100))

    def steer(self, goal: float, bound: float) -> None:
        """Move the level between the goal and the bound so far, and even out primal and dual."""
        aim = max(self.estimate, goal)
        self._level = max(goal, min((self._level + aim) / 2, bound, 4 * self._level))
        dual, primal = np.minimum(self._state, 0.0), np.maximum(self._state, 0.0)
        ratio = np.linalg.norm(dual) / (np.linalg.norm(primal) + 1e-100)
        change = float(np.clip(ratio, 0.7 if self._penalty > 1e-2 else 1.0, 1.4))
        if self._penalty * change < 1e9:
            self._penalty *= change
            self._state = primal + dual / change

    def interior_steps(self) -> Iterator[None]:
        """Solve afresh by the interior-point method, taking on each of its iterates."""
        for moments, duals in central_path(self._axes, self._length, self._level * self._weight):
            values, vectors = np.linalg.eigh(moments / moments.trace())
            self._factor = vectors * np.sqrt(np.maximum(values, 0.0))
            self._state = -duals / self._penalty
            self.estimate = self._level * float(np.vdot(moments, self._length))
            yield
