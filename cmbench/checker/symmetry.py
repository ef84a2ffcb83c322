"""If nearly orthogonal maps permute the rows, only a fundamental domain need be searched.

The permutations act exactly on z = Dx. Some product of them moves the largest z_i in the first
base row's orbit to that row; those that fix it do the same for the second, and so on. Each one in
the product moves x by a map whose error is known, and the bound is charged for them all.
"""

import numpy as np

from cmbench.checker import boxes
from cmbench.checker.context import Context
from cmbench.checker.guards import Floats, Indices, Step, U, distinct_indices, require
from cmbench.checker.packed import packed_indices


def bound(rows: Floats, step: Step, context: Context) -> float:
    """Return the boxes' bound within the cuts z_image <= z_base, less the maps' errors."""
    k, n = rows.shape
    require(k > n, "it has too few vectors to surround 0")
    permutations = [packed_indices(given, k) for given in step["permutations"]]
    inverse = np.linalg.pinv(rows).astype(np.float64)
    error = max(_error_of(permutation, rows, inverse, context) for permutation in permutations)
    images, bases = packed_indices(step["images"], k), packed_indices(step["bases"], k)
    require(len(images) == len(bases), "its cuts' indices do not pair up")
    allowed, length = np.zeros(len(images), bool), 0
    for base in distinct_indices(step["base"], k):
        orbit, depth = _orbit(base, permutations, k, context)
        allowed |= (bases == base) & orbit[images]
        length += depth
        permutations = [each for each in permutations if each[base] == base]
    require(allowed.all(), "a cut leaves its base row's orbit")
    drift = 1.1 * length * error
    require(drift < 0.01, "its permutations are too far from symmetries")
    context.used.add("boxes")
    cuts = np.column_stack([images, bases])
    lower = boxes.bound_within(rows, step["proof"], context, cuts, 2.1 * drift)
    require(lower > 0, "its boxes give no positive bound")
    return lower * (1 - drift) - drift


def _error_of(permutation: Indices, rows: Floats, inverse: Floats, context: Context) -> float:
    """Return e: for some T and all x, |d_pi(i).x - d_i.Tx| <= e|x| and ||Tx| - |x|| <= e|x|."""
    context.tick()
    k, n = map(int, rows.shape)
    require(np.array_equal(np.sort(permutation), np.arange(k)), "a permutation is none")
    moved = rows[permutation]
    turn = inverse @ moved
    misfit = float(np.linalg.norm(rows @ turn - moved, axis=1).max())
    skew = float(np.linalg.norm(turn.T @ turn - np.eye(n)))
    require(skew < 0.01, "a permutation is no symmetry")  # Also keeps NaN from each `max`.
    return max(misfit, skew) + 1.1 * (n + 4) * n * U


def _orbit(base: int, permutations: list[Indices], k: int, context: Context) -> tuple[Indices, int]:
    """Return which rows the permutations take `base` to, and the most steps that any needs."""
    orbit, newest, depth = np.zeros(k, bool), np.array([base]), -1
    while len(newest):
        context.tick()
        orbit[newest], depth = True, depth + 1
        reached = np.unique([each[newest] for each in permutations]).astype(np.int64)
        newest = reached[~orbit[reached]]
    return orbit, depth
