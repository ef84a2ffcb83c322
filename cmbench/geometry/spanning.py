"""Where the origin lies against the convex hull of a set, which gives the measure's sign."""

import numpy as np
from scipy.optimize import nnls

from cmbench.geometry.vectors import Floats


def spans_positively(vectors: Floats) -> bool:
    """Whether the unit columns positively span R^n."""
    n, k = vectors.shape
    if k <= n or np.linalg.matrix_rank(vectors) < n:
        return False
    weights, residual = nnls(vectors, -vectors.sum(axis=1), maxiter=30 * k)
    return bool(residual <= 1e-13 * (k + weights.sum()))
