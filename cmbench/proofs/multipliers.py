"""From any non-negative multipliers to a bound that holds in spite of rounding.

Let A have the rows (1, -d_i), and perhaps some from splits. On the region A(1, x) >= 0, every
symmetric N >= 0 gives (1, x)'A'NA(1, x) >= 0. So if

    rho e_0 e_0' - diag(0, I) - A'NA  is positive semidefinite,

then |x|^2 <= rho there. N need not be optimal: write the quadratic as w + 2g'x - x'Hx; then for
each t with tH - I positive definite, rho = tw + t^2 g'(tH - I)^-1 g serves for tN.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, eigh
from scipy.sparse import coo_array

from cmbench.geometry.vectors import EPS, Floats, Indices
from cmbench.proofs.attempt import Proof

# The shares by which t exceeds its pole that are tried, and then the factors around the best.
_COARSE = np.geomspace(1e-13, 1e3, 49)
_FINE = np.geomspace(0.4, 2.5, 25)


@dataclass(frozen=True, eq=False)
class Multipliers:
    """A proof of |x|^2 <= rho: N[first, second] = N[second, first] = values, for first < second."""

    rho: float
    first: Indices
    second: Indices
    values: Floats

    def explain(self) -> Proof:
        """Write it as a leaf of a certificate."""
        entries = {"first": self.first, "second": self.second, "multipliers": self.values}
        return {"rho": self.rho, **entries}


NOTHING = Multipliers(math.inf, np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


def homogeneous(rows: Floats) -> Floats:
    """Return the rows (1, -d_i), whose products with (1, x) are the slacks."""
    return np.column_stack([np.ones(len(rows)), -rows])


def measure_bound(rho: float, n: int) -> float:
    """Return the bound on the cosine measure, allowing for the rounding of the unit vectors."""
    return (1 - 4 * (n + 4) * EPS) / math.sqrt(rho) - 3 * EPS


def certify(constraints: Floats, labels: Indices, weights: Floats | coo_array) -> Multipliers:
    """Scale N = `weights` for the best rho. Row i of `constraints` is number labels[i] outside."""
    quadratic = constraints.T @ (weights @ constraints)
    magnitude = np.abs(constraints).T @ (weights @ np.abs(constraints))
    rho, t = best_scale(quadratic, magnitude, len(constraints))
    if rho == math.inf:
        return NOTHING
    entries = coo_array(weights)
    first, second = labels[entries.row], labels[entries.col]
    upper = first < second
    return Multipliers(rho, first[upper], second[upper], t * entries.data[upper])


def best_scale(quadratic: Floats, magnitude: Floats, count: int) -> tuple[float, float]:
    """Return the best rho, which may be infinite, and its t.

    The quadratic is a sum over `count` rows, and `magnitude` is the same sum of their sizes.
    """
    size = len(quadratic)
    scale = np.sqrt(magnitude.diagonal())
    if not (np.isfinite(scale).all() and scale.min() > 0):
        return math.inf, 0.0
    # The margin is several times what forming and factorising the matrix can lose, here or in the
    # checker. In these units that loss does not depend on how thin the polytope is.
    units = np.outer(scale, scale)
    margin = EPS * (6 * (count + size + 4) * (magnitude / units).sum(axis=1) + 8 * (size + 1) ** 2)
    quadratic = quadratic / units + np.diag(margin)
    try:
        poles, axes = eigh(np.diag(scale[1:] ** -2), -quadratic[1:, 1:], check_finite=False)
    except LinAlgError:
        return math.inf, 0.0
    squares = (quadratic[0, 1:] @ axes) ** 2

    def best_of(excesses: Floats) -> tuple[float, float]:
        t = poles[-1] * (1 + excesses)
        rho = t * quadratic[0, 0] + t**2 * (squares / (t[:, None] - poles)).sum(axis=1)
        return float(rho.min()), float(excesses[rho.argmin()])

    rho, excess = best_of(best_of(_COARSE)[1] * _FINE)
    t = poles[-1] * (1 + excess)
    # A negative rho says that the region is empty, and any larger rho holds as well.
    rho = max(rho * units[0, 0], 1e-6) * (1 + 8 * EPS * (size + 1) * (size + count))
    slack = np.diag(np.append(rho, -np.ones(size - 1))) / units - t * (
        quadratic - np.diag(margin / 4)
    )
    try:
        np.linalg.cholesky(slack)
    except LinAlgError:
        return math.inf, 0.0
    return float(rho), float(t)
