"""The rule for any positive spanning set: the doubly nonnegative relaxation, with branching."""

import math
from collections.abc import Callable

import numpy as np

from cmbench.kernels.search.searcher import searcher_for
from cmbench.kernels.threads import on_threads
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.relaxation.branching import Tree
from cmbench.proofs.relaxation.interior import regroup
from cmbench.proofs.rule import Rule


class Relaxation(Rule):
    pass

    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None]) -> None:
        super().__init__(attempt, solve)
        self._tree = None

    def cost(self) -> float:
        return 1e9 if self.spent else 1e-2

    def advance(self, seconds: float) -> None:
        attempt = self.attempt
        self._tree = self._tree or Tree(attempt, attempt.vector)
        with attempt.for_at_most(seconds):
            self._tree.advance(searcher_for(attempt.rows, attempt, attempt.rng), lambda: None)
