"""The order in which `auto` tries its rules."""

import math

import numpy as np

from cmbench.geometry.structure import orthogonal_blocks
from cmbench.geometry.subspace import principal_axes
from cmbench.geometry.vectors import ZERO, Floats, rounding
from cmbench.kernels.search.searcher import searcher_for
from cmbench.proofs import enumeration
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.blocks import by_blocks
from cmbench.proofs.hull import settle_if_not_spanning
from cmbench.proofs.relaxation.branching import Tree
from cmbench.proofs.relaxation.pairs import try_pairs
from cmbench.solvers.auto.sharing import LEAST_SHARE, search_and_branch, try_subsets

# Below this value the multipliers lose digits, unless the axes follow the polytope's shape.
_THIN = 1e-3
# The Gram matrix, which shows the blocks, is formed for no more vectors than this.
_MOST_FOR_BLOCKS = 5000
# The relaxation needs a few dense matrices of twice this order.
_MOST_DIMENSIONS = 3000


def solve_any(attempt: Attempt) -> None:
    """Narrow the interval for any set."""
    rows = attempt.rows
    k, n = rows.shape
    centroid = rows.mean(axis=0)
    attempt.offer(-centroid if centroid.any() else np.ones(n))
    _bound_by_hull(attempt, np.full(k, 1 / k))
    quick = enumeration.surely_quick(k, n)
    if not quick and not attempt.done:
        searcher_for(rows, attempt, attempt.rng).first_look()
        if attempt.value > _THIN:
            try_pairs(attempt)
    if attempt.done:
        return
    if attempt.lower_bound <= 0 and (weights := settle_if_not_spanning(rows, attempt)) is not None:
        _bound_by_hull(attempt, weights)
        return
    if quick:
        enumeration.by_reverse_search(attempt)
        if attempt.done:
            return
    groups = orthogonal_blocks(rows) if k <= _MOST_FOR_BLOCKS else []
    # A vector orthogonal to a subspace projects to next to nothing, which is no block.
    groups = [group for group in groups if np.abs(rows[group]).max() > ZERO]
    if len(groups) > 1:
        axes = [principal_axes(rows[group]) for group in groups]
        by_blocks(attempt, groups, axes, solve_any)
    if enumeration.suits_qhull(k, n):
        enumeration.by_qhull(attempt)
    if attempt.done:
        return
    if attempt.value <= _THIN and attempt.vector is not None:
        slack = 1 - rows @ attempt.vector / attempt.value
        axes = [principal_axes(rows / np.maximum(slack, 1.0)[:, None])]
        if by_blocks(attempt, [np.arange(k)], axes, _solve_thin):
            return
    _solve_spanning(attempt)


def _bound_by_hull(attempt: Attempt, weights: Floats) -> None:
    """For convex weights w, max d.u >= (w'D).u >= -|w'D|."""
    used = np.flatnonzero(weights)
    distance = float(np.linalg.norm(weights[used] @ attempt.rows[used]))
    lower = -distance - 2 * rounding(len(used)) - distance * 4 * rounding(attempt.rows.shape[1])
    attempt.prove(lower, lambda: {"rule": "hull", "rows": used, "weights": weights[used]})


def _solve_thin(attempt: Attempt) -> None:
    try_pairs(attempt)
    _solve_spanning(attempt)


def _solve_spanning(attempt: Attempt) -> None:
    """Enumerate if that is cheap. Otherwise branch, for a while or to the end."""
    if attempt.done:
        return
    cost = enumeration.estimated_seconds(attempt)
    if cost < enumeration.CHEAP:
        cost = _try_enumeration(attempt, cost)
    if attempt.done:
        return
    searcher = searcher_for(attempt.rows, attempt, attempt.rng)
    for _ in range(4):
        if not attempt.done:
            searcher.round()
    try_subsets(attempt)
    if attempt.done or attempt.vector is None or attempt.value <= 0:
        return
    tree = Tree(attempt, attempt.vector) if attempt.rows.shape[1] <= _MOST_DIMENSIONS else None
    # With a good bound already from an exact rule, it is more likely the value that is off.
    share = 5.0 if attempt.gap < 0.5 else LEAST_SHARE
    while cost < 0.6 * attempt.remaining:
        with attempt.for_at_most(cost / 2):
            search_and_branch(attempt, tree, share)
        cost = _try_enumeration(attempt, cost)
    search_and_branch(attempt, tree, share)


def _try_enumeration(attempt: Attempt, cost: float) -> float:
    """The estimate can be far too low, so give up at a few times it. Return the next estimate."""
    allowed = min(4 * cost, max(1.5 * cost, attempt.remaining / 3)) + 0.1
    with attempt.for_at_most(allowed):
        enumeration.by_reverse_search(attempt)
        return 4 * allowed if attempt.done else math.inf
