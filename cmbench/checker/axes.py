"""Carrying a bound from coordinates in nearly orthonormal axes to the vectors themselves."""

import numpy as np

from cmbench.checker.guards import Floats, U, require


def carried_over(lower: float, rows: Floats, axes: Floats, coordinates: Floats) -> float:
    """Turn a bound on m(coordinates) into one for `rows`, over the unit u in the axes' span.

    With u = Ay, d . u = (dA) . y >= c . y - |dA - c| |y|, and |y| is within the skew of 1.
    """
    n, m = axes.shape
    skew = float(np.linalg.norm(axes.T @ axes - np.eye(m))) + 2 * (n + 4) * m * U
    require(skew < 1e-6, "its axes are not orthonormal")
    # On a grid of 2^-26 the main product is exact; what is left of it is tiny, as is its error.
    grid_rows, grid_axes = np.rint(rows * 2**26) / 2**26, np.rint(axes * 2**26) / 2**26
    error = (
        grid_rows @ grid_axes
        - coordinates
        + (rows - grid_rows) @ axes
        + grid_rows @ (axes - grid_axes)
    )
    moved = float(np.linalg.norm(error, axis=1).max()) * (1 + 1e-6) + 2**-24 * (n + 4) * n * U
    return float(lower - moved - abs(lower - moved) * skew)
