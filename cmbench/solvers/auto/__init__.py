"""Search, then prove: the default solver, for every finite set. docs/proofs.md derives it."""

import numpy as np

from cmbench.geometry.structure import distinct_rows
from cmbench.geometry.vectors import Floats
from cmbench.proofs.attempt import Attempt, of_subset
from cmbench.solvers import search
from cmbench.solvers.auto.scheduler import RULES, solve_any
from cmbench.solvers.contract import Run


def solve(vectors: Floats, run: Run) -> None:
    """Narrow [lower_bound, value] until the gap is within `tol`, and leave the proof on the run."""

    def relay(attempt: Run) -> None:
        if attempt.vector is not None and attempt.value < run.value:
            run.offer(attempt.vector)
        run.bound(attempt.lower_bound)

    distinct = distinct_rows(vectors.T)
    attempt = Attempt(np.ascontiguousarray(vectors.T[distinct]), run, relay, run.tol)
    solve_any(attempt)
    whole = len(distinct) == vectors.shape[1]
    run._explain = attempt.explain if whole else lambda: of_subset(distinct, attempt.explain())


def warm_up() -> None:
    """Compile the kernels."""
    search.warm_up()
    for rule in RULES:
        rule.warm_up()
