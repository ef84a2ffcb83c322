"""What some methods require of a set, and a small set on which to compile them."""

import numpy as np

from cmbench.errors import SolverSkipped
from cmbench.geometry.spanning import uncovered_direction
from cmbench.geometry.vectors import Floats, normalise
from cmbench.solvers.contract import Run, Solve


def require_positive_spanning(vectors: Floats) -> None:
    """Refuse a set whose polytope is unbounded."""
    if uncovered_direction(vectors.T) is not None:
        raise SolverSkipped(
            "this solver needs a positive spanning set, and this set's cosine measure is 0 or "
            "less; use auto, which takes any set"
        )


def rehearse(solve: Solve, **options: object) -> None:
    """Run `solve` on a tiny set, so that its kernels and libraries are loaded."""
    vectors = normalise(np.array([[1.0, 0.1, -1.0, 0.3], [0.2, 1.0, -0.9, -1.0]]))
    solve(vectors, Run(vectors, time_limit=600.0, options=options))
