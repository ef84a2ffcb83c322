"""The forger for `triangles`."""

import itertools

import numpy as np
from scipy.linalg import eigh

from tests.checker.forger_questions import pack, pack_indices


def triangles(rows, wanted, rng, depth):
    k, n = rows.shape
    cheat, rho = rng.integers(12), max(wanted, 1e-15) ** -2 * (1 - 1e-12)
    nearest = np.linalg.norm(rows[:, None] + rows, axis=2).argmin(axis=1)
    own = np.flatnonzero(np.arange(k) <= nearest)[: n + 3]
    if cheat == 0:  # Rows that have no opposites do bound a smaller polytope.
        own = np.arange(min(k, n + 3))
    opposites = rng.permutation(k)[: len(own)] if cheat in (0, 1) else nearest[own]
    ends = np.outer([-1.0, 1.0], np.ones(len(own)))
    if cheat == 2:  # A tree for a smaller box, which misses the hole.
        ends *= 1 - 10 ** rng.uniform(-16, 0)
    nodes = _nodes(rows[own], ends, rho, cheat, rng, 0)
    return {"rule": "triangles", "rows": own, "opposites": opposites, "nodes": nodes}


def _nodes(lines, ends, rho, cheat, rng, splits):
    if splits == 3 or rng.random() < 0.6:
        return [_leaf(lines, ends, rho, cheat, rng)]
    row = rng.integers(len(lines))
    threshold = rng.choice([ends[:, row].mean(), rng.uniform(*np.sort(ends[:, row]))])
    if cheat == 3:  # An interval turned inside out, or one of no width.
        threshold = rng.choice([*ends[:, row], 3.0, -1e70])
    lower, upper = ends.copy(), ends.copy()
    lower[1, row] = upper[0, row] = threshold
    halves = [_nodes(lines, half, rho, cheat, rng, splits + 1) for half in (lower, upper)]
    if cheat == 4 or (splits == 0 and threshold == 0):  # Only a mirror image may be left out.
        halves = halves[1:]
    return [{"split": row, "threshold": threshold}, *itertools.chain(*halves)]


def _leaf(lines, ends, rho, cheat, rng):
    m, n = lines.shape
    half = np.maximum(np.abs(ends[1] - ends[0]) / 2, 1e-20)
    cube = np.vstack([np.eye(1, n + 1), np.c_[-ends.mean(axis=0), lines] / half[:, None]])
    corners = rng.integers(2 * m + 2, size=(rng.integers(40), 3))
    signed = cube[corners // 2] * (-1.0) ** corners[..., None]
    products = np.einsum("tai,taj->tij", signed, np.roll(signed, 1, axis=1))
    products = (products + products.transpose(0, 2, 1)) / 2
    forms = np.outer(cube[0], cube[0]) + np.vstack([-cube[1:, :, None] * cube[1:, None], products])
    if cheat in (5, 6):  # Multipliers of any sign can prove anything.
        target = np.diag(np.append(rho, -np.ones(n))) - np.eye(n + 1) / 8
        weights = np.linalg.lstsq(forms.reshape(len(forms), -1).T, target.ravel())[0]
    else:  # The least scale that serves is the best.
        weights = np.append(half, rng.random(len(corners)) * 10 ** rng.uniform(-18, -1))
        curvature = eigh(-np.tensordot(weights, forms, 1)[1:, 1:], eigvals_only=True)[0]
        weights *= (1 + rng.choice([1, 1, -1]) * 10 ** rng.uniform(-16, 0)) / max(curvature, 1e-60)
    if cheat == 7:
        weights[m:] = rng.choice([np.nan, np.inf, 1e308, 1e-320], len(corners))
    return {
        "rho": rho,
        "squares": weights[:m],
        "corners": pack_indices(corners[:, : 2 if cheat == 8 else 3], 2 * m + 2),
        "multipliers": pack(weights[m:], "<f8"),
    }
