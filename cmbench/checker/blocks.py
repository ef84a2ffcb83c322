"""Over orthogonal blocks the polytope {x : Dx <= 1} is a product, so the squared radii add."""

import math

import numpy as np
from scipy.linalg import block_diag

from cmbench.checker.axes import carried_over
from cmbench.checker.context import Context
from cmbench.checker.guards import Floats, Step, distinct_indices, require, table


def bound(rows: Floats, step: Step, context: Context) -> float:
    """Combine the blocks' bounds, and charge for how far the rows are from their blocks."""
    (k, n), blocks = rows.shape, step["blocks"]
    axes = [table(block["axes"], n) for block in blocks]
    require(sum(own.shape[1] for own in axes) == n, "its blocks do not fill the space")
    used = distinct_indices([row for block in blocks for row in block["rows"]], k)
    coordinates, radii = [], []
    for block, own in zip(blocks, axes, strict=True):
        coordinates.append(table(block["coordinates"], len(block["rows"]), own.shape[1]))
        lower = context.bound(coordinates[-1], block["proof"])
        require(lower > 0, "a block has no positive bound")
        radii.append(1 / lower)
    # The skew that `carried_over` charges is at least 9 U too large, which covers this rounding.
    combined = 1 / math.hypot(*radii)
    return carried_over(combined, rows[used], np.hstack(axes), block_diag(*coordinates))
