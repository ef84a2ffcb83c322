"""A weak bound at once for every positive spanning set: Dikin's outer ellipsoid.

Let w >= 0, r = w'D, and let s be the least singular value of diag(w) D. For a unit u with value m,
the numbers w_i (m - d_i.u) are non-negative, so their length is at most their sum. That gives
m >= (s - |r|) / (sum(w) + |w|). At P's analytic centre, w = 1 / slack has r = 0.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import LinAlgError, blas, cho_factor, cho_solve, eigh

from cmbench.geometry.vectors import EPS, Floats
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.rule import Rule


class Ellipsoid(Rule):
    """Has work only while the set has no positive bound."""

    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None]) -> None:
        super().__init__(attempt, solve)
        self._tried = False

    def cost(self) -> float:
        """Priced so that it runs once the others have had some ten times as long."""
        if self._tried or self.attempt.lower_bound > 0:
            return math.inf
        return max(10 * seconds_for(*self.attempt.rows.shape) - self.attempt.elapsed, 0.0)

    def advance(self, seconds: float) -> None:
        """Find the centre."""
        self._tried = True
        bound_by_ellipsoid(self.attempt)


def seconds_for(k: int, n: int) -> float:
    """A rough cost of `bound_by_ellipsoid`."""
    return 1e-3 + 5e-7 * k + 4e-10 * k * n * n


def bound_by_ellipsoid(attempt: Attempt) -> None:
    """Maximise the sum of the slacks' logarithms by Newton's method, until the weights balance."""
    rows = attempt.rows
    k, n = rows.shape
    slack = np.ones(k)
    for _ in range(60 if k > n else 0):
        weighted = rows / slack[:, None]
        gram = blas.dsyrk(1.0, weighted.T)
        try:
            factor = cho_factor(gram, check_finite=False)
        except LinAlgError:
            return
        rates = weighted @ cho_solve(factor, weighted.sum(axis=0), check_finite=False)
        if np.abs(rates).max() < 0.5:  # The full step's weights balance, and are positive.
            _certify(attempt, (1 - rates) / slack)
            return
        if attempt.done or rates.min() >= 0 or slack.max() > 1e13:  # P may be unbounded.
            return
        slack *= 1 + _best_step(rates) * rates


def _best_step(rates: Floats) -> float:
    steps = np.geomspace(1e-3, 0.9, 20) / -rates.min()
    return float(steps[np.argmax([np.log1p(step * rates).sum() for step in steps])])


def _certify(attempt: Attempt, weights: Floats) -> None:
    rows, k, n = attempt.rows, attempt.k, attempt.n
    weights = weights / weights.max()
    gram = blas.dsyrk(1.0, (rows * weights[:, None]).T)
    # With the diagonal scaled to 1, a thin set in its principal axes keeps its digits.
    sizes = gram.diagonal().copy()
    gram[np.diag_indices(n)] *= 1 - 8 * (k + n + 4) * n * EPS
    try:
        largest = eigh(
            np.diag(1 / sizes),
            gram / np.sqrt(np.outer(sizes, sizes)),
            lower=False,
            eigvals_only=True,
            subset_by_index=(n - 1, n - 1),
            check_finite=False,
        )[0]
    except LinAlgError:
        return
    least = 0.99 / math.sqrt(largest)
    residual = np.linalg.norm(weights @ rows) + 2 * (k + n + 8) * EPS * weights.sum()
    lower = 0.999 * (least - residual) / (weights.sum() + np.linalg.norm(weights)) - 2 * EPS
    if lower > 0:
        attempt.prove(lower, lambda: {"rule": "ellipsoid", "weights": weights, "singular": least})
