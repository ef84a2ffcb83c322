"""Search, then prove: the default solver, for every finite set. docs/proofs.md derives it."""

import math
from contextlib import nullcontext

import numpy as np

from cmbench.geometry.structure import distinct_rows
from cmbench.geometry.vectors import Floats
from cmbench.kernels import search
from cmbench.kernels.threads import limit_blas
from cmbench.proofs.attempt import Attempt, of_subset
from cmbench.solvers.auto.scheduler import RULES, solve_any
from cmbench.solvers.contract import Run

# Below this dimension BLAS gains nothing from threads, and its idle ones spin.
_LEAST_FOR_BLAS_THREADS = 300


def solve(vectors: Floats, run: Run) -> None:
    """Narrow [lower_bound, value] until the gap is within `tol`, and leave the proof on the run."""
    spare = run.threads > 1 and len(vectors) < _LEAST_FOR_BLAS_THREADS
    with limit_blas(1) if spare else nullcontext():
        _solve(vectors, run)


def _solve(vectors: Floats, run: Run) -> None:
    def relay(attempt: Run) -> None:
        if attempt.vector is not None and attempt.value < run.value:
            run.offer(attempt.vector)
        run.bound(attempt.lower_bound)

    distinct = distinct_rows(vectors.T)
    rows = np.ascontiguousarray(vectors.T[distinct])
    best = Attempt(rows, run, relay, run.tol, run._enough)
    solve_any(best)
    value = math.inf
    while not run.done and run.lower_bound < run._enough < run.value < value:
        # The threshold lies within `tol` of the value, and only a finer gap can decide it.
        value = run.value  # If it falls, that gap may be too wide again.
        finer = Attempt(rows, run, relay, 0.5 * (1 - run._enough / run.value), run._enough)
        finer.offer(run.vector if run.vector is not None else rows[0])
        solve_any(finer)
        best = max(best, finer, key=lambda attempt: attempt.lower_bound)
    proof = best.explain()
    run.proof = proof if len(distinct) == vectors.shape[1] else of_subset(distinct, proof)


def warm_up() -> None:
    """Compile the kernels."""
    search.warm_up()
    for rule in RULES:
        rule.warm_up()
