"""Comparing a certificate's subspace with the one that the user asks about."""

import math

import numpy as np

from cmbench.checker.guards import Floats, U, require, unit_rows


def basis_widths(spanning: Floats) -> tuple[Floats, Floats]:
    """Return the non-zero columns as unit rows, and their singular values that count."""
    rows = unit_rows(spanning.T[spanning.any(axis=0)])
    widths = np.asarray(np.linalg.svd(rows, compute_uv=False), dtype=np.float64)
    return rows, widths[widths > max(1e-13, 40 * U * widths[0])]


def tilt(axes: Floats, spanning: Floats) -> float:
    """Bound how far a unit vector in either span can be from one in the other.

    A unit vector in the span of the rows B is yB with |y| <= 1 / sigma, so it is within
    |B - BAA'| / sigma of the axes' span. In equal dimensions the converse holds too.
    """
    rows, widths = basis_widths(spanning)
    m, size = axes.shape[1], math.sqrt(len(rows))
    require(len(widths) == m, f"it is for a subspace of dimension {m}, not {len(widths)}")
    if m == len(axes):  # Both are the whole space.
        return 0.0
    outside = distance_from_span(rows, axes)
    require(outside <= 1e-11 * size, "it is for another subspace")
    # A chord is at most sqrt(2) sines, and sigma is taken to be right to a factor of 2.
    return float(3 * (outside + (m + 2) * math.sqrt(m) * size * U) / widths[-1])


def distance_from_span(rows: Floats, axes: Floats) -> float:
    """Return the distance to some points of the span, to (m + 2) sqrt(m) U for each unit row."""
    return float(np.linalg.norm(rows - rows @ axes @ axes.T))
