"""Rows that are nearly opposite, which a rule takes for exact pairs at a small charge."""

import math

import numpy as np

from cmbench.geometry.vectors import EPS, Indices
from cmbench.proofs.attempt import Attempt

# Pairs may be off opposite by this share of the gap allowed, over sqrt(n), or by mere rounding.
_OFF_OPPOSITE, _ROUNDING = 0.05, 1e-12


def opposite_within(attempt: Attempt) -> float:
    """Return how far two rows' entries may be from opposite, and leave room to reach the goal."""
    return max(_OFF_OPPOSITE * attempt.tol * attempt.value / math.sqrt(attempt.n), _ROUNDING)


def pairing_charge(attempt: Attempt, pairs: Indices) -> float:
    """Bound what the checker takes off for these pairs. Its rows differ a little from ours."""
    rows = attempt.rows
    off = float(np.linalg.norm(rows[pairs[:, 0]] + rows[pairs[:, 1]], axis=1).max())
    return 1.01 * off + 2 * (attempt.n + 4) * EPS * float(np.linalg.norm(rows, axis=1).max())
