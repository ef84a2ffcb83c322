"""A relaxed solution Y, read as the moments of a random x: a mixture of holes."""

from typing import NamedTuple

import numpy as np

from cmbench.geometry.vectors import Floats
from cmbench.kernels.search.searcher import Searcher


class Mixture(NamedTuple):
    """Its mean, a factor of its covariance, and the direction in which it varies most."""

    mean: Floats
    spread: Floats
    axis: Floats


def search_mixture(factor: Floats, searcher: Searcher) -> Mixture:
    """Search from both ends of the main axis of Y = factor factor'."""
    weight = np.linalg.norm(factor[0]) + 1e-100
    first, rest = factor[0] / weight, factor[1:] / weight
    mean = rest @ first
    spread = rest - np.outer(mean, first)
    axes, widths, _ = np.linalg.svd(spread, full_matrices=False)
    for side in (1, -1):
        searcher.climb(mean + side * widths[0] * axes[:, 0], 0)
    return Mixture(mean, spread, axes[:, 0])
