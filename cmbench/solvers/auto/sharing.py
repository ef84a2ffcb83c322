"""How a thread shares its time between the tree and the search."""

import time

import numpy as np

from cmbench.kernels.search.searcher import searcher_for
from cmbench.kernels.threads import on_threads
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.enumeration import by_simplex
from cmbench.proofs.relaxation.branching import Tree
from cmbench.proofs.relaxation.pairs import try_pairs

# Seconds of search for each second of the tree.
LEAST_SHARE, _MOST_SHARE = 0.1, 20.0


def try_subsets(attempt: Attempt) -> None:
    """Try the exact rules on the vectors around the incumbent hole, once for each hole."""
    if attempt.first_time(f"hole {attempt.value:.9e}"):
        try_pairs(attempt)
        by_simplex(attempt)


def search_and_branch(attempt: Attempt, tree: Tree | None, share: float) -> None:
    """Give the tree most of the time while it narrows the gap, and the search most when not."""
    on_threads(attempt, lambda rng: _Thread(attempt, rng, share).work(tree))


class _Thread:
    def __init__(self, attempt: Attempt, rng: np.random.Generator, share: float) -> None:
        self._attempt, self._share = attempt, share
        self._searcher = searcher_for(attempt.rows, attempt, rng)
        self._owed, self._since = 0.0, time.perf_counter()

    def work(self, tree: Tree | None) -> None:
        attempt = self._attempt
        while not attempt.done:
            lower = attempt.lower_bound
            if tree is not None and tree.advance(self._searcher, self._catch_up):
                gained = attempt.lower_bound > lower + 1e-7 * abs(lower)
                self._share = LEAST_SHARE if gained else min(1.6 * self._share, _MOST_SHARE)
                self._catch_up()
            else:
                self._search()

    def _catch_up(self) -> None:
        """Search for as long as the tree's work since the last call has earned."""
        attempt, start = self._attempt, time.perf_counter()
        # A gap that stays this wide is unlikely to close, so the value matters as much.
        wide = attempt.gap > 0.1 and attempt.elapsed > 0.5
        self._owed += max(self._share, 1.0 if wide else 0.0) * (start - self._since)
        while self._owed > time.perf_counter() - start and not attempt.done:
            self._search()
        self._since = time.perf_counter()
        self._owed -= self._since - start

    def _search(self) -> None:
        self._searcher.round()
        try_subsets(self._attempt)
        self._since = time.perf_counter()
