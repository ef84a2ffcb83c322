"""Search, then prove: the default solver, for every finite set. docs/proofs.md derives it."""

import math
from contextlib import nullcontext

import numpy as np

from cmbench.geometry.structure import distinct_rows
from cmbench.geometry.vectors import Floats
from cmbench.kernels import cuts, search
from cmbench.kernels.threads import limit_blas
from cmbench.proofs.attempt import Attempt, of_subset
from cmbench.solvers.auto.scheduler import RULES, solve_any
from cmbench.solvers.contract import Run

# Below this dimension BLAS gains nothing from threads, and its idle ones spin.
_LEAST_FOR_BLAS_THREADS = 300
# The angle's relative gap, in units of `tol`: 0.01% by default.
_ANGLE_GAP_PER_TOL = 100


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
    best = Attempt(rows, run, relay, run.tol * share_for_angle(*rows.shape), run.enough)
    solve_any(best)
    value = math.inf
    while not run.done and run.lower_bound < run.enough < run.value < value:
        # The threshold lies within `tol` of the value, and only a finer gap can decide it.
        value = run.value  # If it falls, that gap may be too wide again.
        finer = Attempt(rows, run, relay, 0.5 * (1 - run.enough / run.value), run.enough)
        finer.offer(run.vector if run.vector is not None else rows[0])
        solve_any(finer)
        best = max(best, finer, key=lambda attempt: attempt.lower_bound)
    proof = best.explain()
    run.proof = proof if len(distinct) == vectors.shape[1] else of_subset(distinct, proof)


def share_for_angle(k: int, n: int) -> float:
    """Return the share of `tol` that also proves the angle t = arccos(cm) closely enough.

    A relative gap g leaves t open by g/(t tan t) of itself. A cap of radius t covers at most
    sin(t)^(n - 1)/2 of the sphere, and k of them cover it all, which bounds t from below.
    """
    least_sine = (2 / k) ** (1 / max(n - 1, 1))
    return float(min(_ANGLE_GAP_PER_TOL * least_sine**2, 1.0))


def warm_up() -> None:
    """Compile the kernels."""
    cuts.warm_up()
    search.warm_up()
    for rule in RULES:
        rule.warm_up()
