"""Orthonormal axes for a subspace, and products with them that lose no digits."""

import math
from typing import NamedTuple

import numpy as np

from cmbench.geometry.vectors import EPS, Floats, unit_columns


class Frame(NamedTuple):
    """Nearly orthonormal axes for the span of a user's columns.

    Attributes
    ----------
    skew
        How far they may be from orthonormal.
    tilt
        How far a unit vector of their span may be from one of the span that was meant.
    """

    axes: Floats
    skew: float
    tilt: float


def frame_of(spanning: Floats) -> Frame:
    """Find axes for columns that may be dependent, or 0.

    A unit vector in the span of the unit rows B is yB with |y| <= 1/sigma, so it is within
    |B - BAA'|/sigma of the axes' span. The margins are the checker's, with room for its rounding.
    """
    rows = unit_columns(spanning[:, spanning.any(axis=0)]).T
    axes = principal_axes(rows)
    m, inside = axes.shape[1], rows @ axes
    if m == len(axes):  # The whole space cannot tilt.
        return Frame(axes, skewness(axes), 0.0)
    outside = np.linalg.norm(rows - inside @ axes.T) + 2 * (m + 2) * math.sqrt(m * len(rows)) * EPS
    thinnest = np.linalg.norm(inside[:, -1])
    return Frame(axes, skewness(axes), min(float(3.1 * outside / thinnest), 2.0))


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
