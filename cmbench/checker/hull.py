"""For convex weights w, max_i d_i . u >= (w'D) . u >= -|w'D|."""

import math

import numpy as np

from cmbench.checker.context import Context
from cmbench.checker.guards import Floats, Step, U, distinct_indices, numbers, require


def bound(rows: Floats, step: Step, context: Context) -> float:
    """Return -|w'D|, less the rounding of the norm and of the product."""
    k, n = rows.shape
    used = rows[distinct_indices(step["rows"], k)]
    weights = numbers(step["weights"], len(used))
    require(weights.min() >= 0, "a weight is negative")
    require(weights.max() > 0, "its weights are all 0")
    distance = float(np.linalg.norm(weights / math.fsum(weights) @ used))
    return float(-distance * (1 + (n + 4) * U) - (len(used) + 2) * U)
