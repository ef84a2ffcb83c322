"""The rule for any positive spanning set: the doubly nonnegative relaxation, with branching."""

import math
from collections.abc import Callable

import numpy as np

from cmbench.kernels import search
from cmbench.kernels.threads import on_threads
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.relaxation.branching import Tree
from cmbench.proofs.relaxation.interior import regroup
from cmbench.proofs.relaxation.splitting import iterate
from cmbench.proofs.rule import Rule

# It needs a few dense matrices of twice this order.
_MOST_DIMENSIONS = 3000


class Relaxation(Rule):
    """Its cost cannot be foreseen, so it is guessed from the work so far and the gap left."""

    anytime = True

    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None]) -> None:
        super().__init__(attempt, solve)
        k, n = attempt.k, attempt.n
        self._tree: Tree | None = None
        working = min(k, max(8 * n, 100))
        self._root_seconds = 500 * (5e-5 + 1e-7 * n * n + 1e-10 * n * working**2) + 1e-5 * k

    @staticmethod
    def applies(attempt: Attempt) -> bool:
        """Whether its matrices fit in memory."""
        return attempt.n <= _MOST_DIMENSIONS

    def cost(self) -> float:
        """Each further percent of gap, once the root is solved, takes several times as long."""
        if self._tree is None:
            return 2 * self._root_seconds
        if self._tree.finished:
            return math.inf
        gap = self._tree.gap if self.spent > self._root_seconds / 2 else 0.0
        return max(2 * self._root_seconds, self.spent * 4 * math.exp(min(40 * gap, 20)))

    def advance(self, seconds: float) -> None:
        """Bound regions, worst first."""
        attempt = self.attempt
        if attempt.vector is None:
            return
        attempt.compile(search.warm_up)
        tree = self._tree = self._tree or Tree(attempt, attempt.vector)
        with attempt.for_at_most(seconds):
            on_threads(attempt, tree.work)

    @staticmethod
    def warm_up() -> None:
        """Compile the kernels."""
        iterate(np.zeros((2, 2)), np.eye(2), np.eye(2), 1)
        regroup(np.ones((1, 1)), np.zeros((1, 1), np.int64), np.ones((1, 1)))
