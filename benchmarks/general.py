"""`auto` on sets with no structure to lean on: a first positive bound, and two threads."""

import cmbench
from benchmarks.common import gaussian_set, shared_sets, show, show_threads


def main():
    for n, k, target in ((500, 1500, 2), (1000, 2500, 10)):
        history = cmbench.cosine_measure(gaussian_set(n, k), time_limit=target).history
        seconds = min(history[history[:, 1] > 0, 0], default=float("inf"))
        show(f"a positive bound at ({n}, {k})", "", seconds, target, at_most=True, unit=" s")
    for n, test in ((60, 2), (90, 1), (100, 1)):
        for _, vectors in shared_sets(f"authors/test_cases/random_pspan/n={n}/test_{test}.json"):
            show_threads(f"random n={n}, test {test}", vectors)
