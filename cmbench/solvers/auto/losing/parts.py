"""Bounds for what one loss leaves, each with the few vectors that its proof uses."""

import math
from typing import NamedTuple

import numpy as np

from cmbench.geometry.vectors import ZERO, Floats, Indices
from cmbench.kernels import search
from cmbench.kernels.search.searcher import searcher_for
from cmbench.proofs import hull
from cmbench.proofs.attempt import Attempt, Proof
from cmbench.run import Run
from cmbench.solvers import auto
from cmbench.solvers.auto.losing.run import LosingRun


class Part(NamedTuple):
    """A bound that holds after any loss that spares `rows`.

    Attributes
    ----------
    final
        Whether more work would not have brought it nearer to its target.
    """

    rows: Indices
    lower: float
    proof: Proof
    final: bool


def bound_part(
    rows: Floats, run: LosingRun, lost: Indices, target: float, tol: float, seconds: float
) -> Part:
    """Bound the rows that the lost vectors leave, up to `target`. Offer the holes found there."""
    left, attempt = _without(lost, rows, run, target, tol)
    if target <= ZERO:  # Convex weights prove that much, with few vectors.
        hull.bound_by_nearest(attempt)
        return _trimmed(left, attempt.lower_bound, attempt.explain(), True)
    if run.vector is not None:
        attempt.offer(run.vector)
    began = run.elapsed
    with attempt.for_at_most(seconds):
        auto.solve(attempt.rows.T, attempt)
    in_time = not run.done and run.elapsed < began + seconds
    final = in_time or attempt.settled or attempt.lower_bound >= target
    assert attempt.proof is not None
    return _trimmed(left, attempt.lower_bound, attempt.proof, final)


def search_part(rows: Floats, run: LosingRun, start: Floats) -> None:
    """Lose the vectors nearest to a direction, and look for a deep hole in the rest."""
    lost = np.argsort(-run.heights(start))[: run.lose]
    _, attempt = _without(lost, rows, run, math.inf, run.tol)
    if run.value <= ZERO or attempt.k <= attempt.n + 1 or attempt.n == 1:
        hull.start(attempt)
        hull.settle(attempt)
        return
    attempt.compile(search.warm_up)
    searcher = searcher_for(attempt.rows, attempt, run.rng)
    searcher.first_look()
    searcher.climb(start, patience=attempt.n)


def by_centroid(rows: Floats, chosen: Indices, run: Run) -> Part:
    """Bound the chosen rows at next to no cost."""
    attempt = Attempt(rows[chosen], run, lambda _: None, run.tol)
    hull.start(attempt)
    return _trimmed(chosen, attempt.lower_bound, attempt.explain(), False)


def _without(
    lost: Indices, rows: Floats, run: LosingRun, target: float, tol: float
) -> tuple[Indices, Attempt]:
    """Return the rows that are left, and work on them that offers its holes to the run."""
    left = np.flatnonzero(~np.isin(np.arange(len(rows)) % run.k, lost))

    def relay(part: Run) -> None:
        if part.vector is not None:
            run.offer(part.vector)
        if part.lower_bound >= target:
            part.stop()

    return left, Attempt(rows[left], run, relay, tol, target)


def _trimmed(rows: Indices, lower: float, proof: Proof, final: bool) -> Part:
    while proof.get("rule") == "subset":
        rows, proof = rows[proof["rows"]], proof["proof"]
    if proof.get("rule") == "hull":
        rows, proof = rows[proof["rows"]], proof | {"rows": np.arange(len(proof["rows"]))}
    return Part(rows, lower, proof, final)
