"""The search for deeper holes, in turns between those of the rules."""

from itertools import count

import numpy as np

from cmbench.kernels import search
from cmbench.kernels.search.searcher import Searcher, searcher_for
from cmbench.kernels.threads import on_threads
from cmbench.proofs.attempt import Attempt


class Searching:
    """One searcher for each thread, and the time that they are owed."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._searchers: dict[int, Searcher] = {}
        k, n = attempt.k, attempt.n
        # A round cannot be cut short to any purpose, so the first must be earned too.
        self._owed = -5e-4 - 1.5e-8 * k * (n + 100)

    def first_look(self) -> None:
        """Try the directions that the set's shape suggests."""
        self._attempt.compile(search.warm_up)
        self._searcher(0, self._attempt.rng).first_look()

    def give(self, seconds: float) -> None:
        """Add to the time owed, and search until it is used up."""
        attempt, threads = self._attempt, count()
        self._owed += seconds
        if self._owed <= 0 or attempt.done:
            return
        attempt.compile(search.warm_up)
        start = attempt.elapsed

        def work(rng: np.random.Generator) -> None:
            searcher = self._searcher(next(threads), rng)
            while attempt.elapsed < start + self._owed and not attempt.done:
                searcher.round()

        with attempt.for_at_most(2 * self._owed + 0.02):
            if self._owed < 2e-3:
                work(attempt.rng)
            else:
                on_threads(attempt, work)
        self._owed -= attempt.elapsed - start

    def _searcher(self, thread: int, rng: np.random.Generator) -> Searcher:
        if thread not in self._searchers:
            self._searchers[thread] = searcher_for(self._attempt.rows, self._attempt, rng)
        return self._searchers[thread]
