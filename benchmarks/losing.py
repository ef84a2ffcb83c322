"""The least measure that is left after vectors are lost."""

import numpy as np
from scipy.linalg import null_space

import cmbench
from benchmarks.common import disguised, gaussian_set, show, show_proved, timed


def main():
    for n, k, lose in ((3, 100, 2), (6, 60, 3), (10, 60, 1)):
        show_proved(f"uniform ({n}, {k}) less {lose}", gaussian_set(n, k), 10, lose=lose)
    simplex = null_space(np.ones((1, 31))).T
    for seed in (0, 2, 4):
        vectors = np.hstack([disguised(simplex, seed), disguised(simplex, seed + 1)])
        show_proved("two simplices in R^30 less 1", vectors, 10, lose=1)
    for n, k, lose in ((3, 1000, 10), (3, 100_000, 3), (50, 400, 2)):
        seconds, result = timed(cmbench.cosine_measure, gaussian_set(n, k), lose=lose, time_limit=2)
        figures = f"[{result.lower_bound:.4f}, {result.value:.4f}]"
        show(f"({n}, {k}) less {lose}, 2 s", figures, seconds, 2.2, at_most=True, unit=" s")
