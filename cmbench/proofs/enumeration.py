"""Proof by enumeration, and the estimates that say when it is the cheapest proof."""

import math
import time

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from cmbench.geometry.structure import paired_basis
from cmbench.geometry.vectors import EPS, Indices, rounding
from cmbench.kernels.candidates import Candidates
from cmbench.kernels.pivoting import sharpen
from cmbench.kernels.reverse_search import Distance, enumerate_vertices
from cmbench.kernels.reverse_search.enumeration import Enumeration, seconds_per_basis
from cmbench.proofs.attempt import Attempt, Proof, of_subset

# Seconds below which nothing else is worth trying first.
CHEAP = 0.03


def surely_quick(k: int, n: int) -> bool:
    """Whether even McMullen's upper bound on the number of vertices means a few milliseconds."""
    if k <= n + 1:
        return True
    most = math.comb(k - (n + 1) // 2, n // 2) + math.comb(k - n // 2 - 1, (n - 1) // 2)
    return most < 5e-3 / seconds_per_basis(k, n)


def suits_qhull(k: int, n: int) -> bool:
    """A pivot costs O(kn), and a facet in Qhull does not depend on k."""
    return 2 <= n <= 8 and k * n > 2 ** (n + 8)


def estimated_seconds(attempt: Attempt) -> float:
    """Estimate how long reverse search would take; infinity if that is past the time left."""
    step = seconds_per_basis(*attempt.rows.shape) / attempt.threads
    affordable = min(0.6 * attempt.remaining, 3600.0) / step
    if paired_basis(attempt.rows) is not None:
        bases = 2.0 ** min(attempt.rows.shape[1], 100)
    else:
        enumeration = Enumeration(attempt.rows, attempt, perturbation=1e-6)
        bases = enumeration.estimate(affordable, beam=24)
        if 10 * CHEAP / step < bases < affordable:  # A narrow beam mostly errs on the low side.
            bases = max(bases, enumeration.estimate(affordable, beam=128))
    return bases * step if bases < affordable else math.inf


def by_reverse_search(attempt: Attempt) -> None:
    """Enumerate the vertices."""
    if attempt.done:
        return
    rows = attempt.rows
    distance = enumerate_vertices(rows, Candidates(rows, attempt, keep_ties=False), attempt)
    if distance is None:
        return
    if attempt.vector is not None and attempt.value > 0:
        attempt.offer(sharpen(rows, attempt.vector / attempt.value))
    _report(distance, None, attempt)


def by_simplex(attempt: Attempt) -> None:
    """Bound by n + 1 vectors: those around the incumbent hole, and the best to close them off."""
    rows, n = attempt.rows, attempt.rows.shape[1]
    if attempt.done or attempt.vector is None:
        return
    around = np.argsort(-(rows @ attempt.vector))[:n]
    if np.linalg.cond(rows[around]) > 1e12:
        return
    edges = np.linalg.inv(rows[around])
    apex, rates = edges.sum(axis=1), -rows @ edges
    closing = np.flatnonzero(rates.min(axis=1) > 1e-12)
    if closing.size == 0:
        return
    steps = (1 - rows[closing] @ apex)[:, None] / rates[closing]
    growth = steps * (steps * (edges**2).sum(axis=0) - 2 * apex @ edges)
    subset = np.append(around, closing[growth.max(axis=1).argmin()])
    simplex = Attempt(rows[subset], attempt, lambda _: None, attempt.tol)
    by_reverse_search(simplex)
    attempt.prove(simplex.lower_bound, lambda: of_subset(subset, simplex.explain()))


def by_qhull(attempt: Attempt) -> None:
    """Take the hulls of growing samples, since Qhull cannot be interrupted."""
    k, n = attempt.rows.shape
    order = attempt.rng.permutation(k)
    size, growth = min(k, 8 * n), 4.0 if n <= 4 else 2.0
    while not attempt.done:
        sample, start = np.sort(order[:size]), time.perf_counter()
        points = attempt.rows[sample]
        try:
            hull = ConvexHull(points)
        except QhullError:  # The sample is flat, or too near it.
            pass
        else:
            normals = hull.equations[:, :-1]
            heights = [np.einsum("ij,ij->i", points[ends], normals) for ends in hull.simplices.T]
            distances = np.min(heights, axis=0) - 2 * rounding(n)
            attempt.offer(normals[distances.argmin()])
            attempt.count(len(normals))
            if distances.min() > 0:
                distance = Distance(float(distances.min()), delicate=True)
                _report(distance, sample if size < k else None, attempt)
        # The number of facets grows no faster than size^(n/2), and far slower on most sets.
        affordable = (attempt.remaining / (1.5 * (time.perf_counter() - start))) ** (3 / max(n, 3))
        larger = min(k if k < 2 * growth * size else growth * size, affordable * size)
        if larger < min(1.3 * size, k) or size == k:
            break
        size = int(larger)


def _report(distance: Distance, sample: Indices | None, attempt: Attempt) -> None:
    # The checker breaks ties in its own way, and so may find a little less.
    relative = min(attempt.tol / 3, 4e-7 if distance.delicate else 5e-10)
    relative += 1e-13 + 4 * rounding(attempt.rows.shape[1])
    lower = min(distance.lower, attempt.value) * (1 - relative) - 4 * EPS
    proof: Proof = {"rule": "enumeration", "bound": lower}
    attempt.prove(lower, lambda: proof if sample is None else of_subset(sample, proof))
