"""Orthonormal axes for a subspace, and products with them that lose no digits."""

import numpy as np
from numpy.typing import ArrayLike

from cmbench.errors import InputError
from cmbench.geometry.vectors import EPS, Floats, normalise


def subspace_axes(spanning: ArrayLike, n: int) -> Floats:
    """Return orthonormal columns with the span of the given ones, which may be dependent."""
    try:
        matrix = np.asarray(spanning)
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
        if matrix.ndim != 2 or len(matrix) != n:
            raise InputError(f"its shape is {matrix.shape}; give {n} rows, as the set has")
        if not matrix.any():
            raise InputError("it holds no non-zero vector; give at least one")
        return principal_axes(normalise(matrix[:, matrix.any(axis=0)]).T)
    except (ValueError, TypeError) as error:
        raise InputError(f"the subspace cannot be used: {error}") from None


def principal_axes(rows: Floats) -> Floats:
    """Return orthonormal columns that span the rows, from the widest direction to the thinnest."""
    _, singular, axes = np.linalg.svd(rows, full_matrices=False)
    return np.ascontiguousarray(axes[singular > max(1e-13, 20 * EPS * singular[0])].T)


def accurate_product(rows: Floats, axes: Floats) -> Floats:
    """Multiply vectors of length up to 1 with, in effect, one rounding.

    The product of their leading 25 bits is exact, and the rest is too small to matter.
    """
    coarse_rows, coarse_axes = np.round(rows * 2**25) / 2**25, np.round(axes * 2**25) / 2**25
    rest = coarse_rows @ (axes - coarse_axes) + (rows - coarse_rows) @ axes
    return np.asarray(coarse_rows @ coarse_axes + rest)


def skewness(axes: Floats) -> float:
    """Bound how far the columns are from orthonormal, with room for the certificate checker."""
    n, m = map(int, axes.shape)
    return 4 * float(np.linalg.norm(axes.T @ axes - np.eye(m))) + 8 * (n + 4) * (m + 1) * EPS
