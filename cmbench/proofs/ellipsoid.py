"""A weak bound at once for every positive spanning set: Dikin's outer ellipsoid.

Let w >= 0, r = w'D, and let s be the least singular value of diag(w) D. For a unit u with value m,
the numbers w_i (m - d_i.u) are non-negative, so their length is at most their sum. That gives
m >= (s - |r|) / (sum(w) + |w|). At P's analytic centre, w = 1 / slack has r = 0.
"""

import math

import numpy as np
from scipy.linalg import LinAlgError, blas, cho_factor, cho_solve, eigh

from cmbench.geometry.vectors import EPS, Floats
from cmbench.kernels import work as steps
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.rule import Outlook, Rule

# Its share of the work until it has run. Most sets get a better bound before that pays for it.
_SHARE = 0.1
# Past this price and dimension, the other rules would be long in giving any bound.
_LARGE_PRICE, _LARGE_DIMENSION = 0.1, 20
_USUAL_STEPS, _MOST_STEPS = 6, 60
# Newton's method ends once no slack would change by this share. Less gives a little more bound.
_CENTRED = 0.5
# A slack beyond this says that P may be unbounded.
_MOST_SLACK = 1e13
# The steps that the line search tries, as shares of the way to P's boundary.
_STEP_LENGTHS = np.geomspace(1e-3, 0.9, 20)


class Ellipsoid(Rule):
    """Has work only while the set has no positive bound."""

    name = "ellipsoid"

    @staticmethod
    def goes_first(attempt: Attempt) -> bool:
        """Whether the set is large."""
        return attempt.n > _LARGE_DIMENSION and _price(attempt) > _LARGE_PRICE

    def has_work(self) -> bool:
        """It takes one turn."""
        return not self.spent and self.attempt.lower_bound <= 0

    def share(self, outlook: Outlook) -> float:
        """It settles nothing, so it is never the favourite."""
        return _SHARE

    def least_turn(self) -> float:
        """The whole of its work."""
        return _price(self.attempt)

    def advance(self, work: float) -> None:
        """Find the centre."""
        _bound_by_ellipsoid(self.attempt)
        self.attempt.meter.charge(steps.ELLIPSOID, self.attempt.k, self.attempt.n)


def _price(attempt: Attempt) -> float:
    return _USUAL_STEPS * steps.ELLIPSOID.price(attempt.k, attempt.n)


def _bound_by_ellipsoid(attempt: Attempt) -> None:
    """Maximise the sum of the slacks' logarithms by Newton's method, until the weights balance."""
    rows = attempt.rows
    k, n = rows.shape
    slack = np.ones(k)
    for _ in range(_MOST_STEPS if k > n else 0):
        weighted = rows / slack[:, None]
        gram = blas.dsyrk(1.0, weighted.T)
        try:
            factor = cho_factor(gram, check_finite=False)
        except LinAlgError:
            return
        rates = weighted @ cho_solve(factor, weighted.sum(axis=0), check_finite=False)
        if np.abs(rates).max() < _CENTRED:  # The full step's weights balance, and are positive.
            _certify(attempt, (1 - rates) / slack)
            return
        if attempt.done or rates.min() >= 0 or slack.max() > _MOST_SLACK:
            return
        slack *= 1 + _best_step(rates) * rates
        attempt.meter.charge(steps.ELLIPSOID, k, n)


def _best_step(rates: Floats) -> float:
    lengths = _STEP_LENGTHS / -rates.min()
    return float(lengths[np.argmax([np.log1p(length * rates).sum() for length in lengths])])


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
