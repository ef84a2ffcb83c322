"""A forger for the rule `facets`. `forger.FORGERS` lists it with the rest."""

import itertools

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from tests.checker.forger_questions import pack, pack_indices


def step_of(rows, simplices, normals=None):
    """List these simplices; by default, each with its plane's normal away from 0."""
    simplices = np.array(simplices)
    if normals is None:
        normals = np.linalg.pinv(np.array(rows, dtype=float)[simplices]).sum(axis=2)
    return {
        "rule": "facets",
        "corners": pack_indices(simplices, len(rows)),
        "normals": pack(normals, "<f8"),
    }


def _hull_of(points, rng):
    k, n = points.shape
    if n == 1:
        return np.array([[points.argmin()], [points.argmax()]])
    chosen = np.arange(k) if n <= 5 else rng.permutation(k)[: n + 5]
    try:
        return chosen[ConvexHull(points[chosen], qhull_options="QJ").simplices]
    except (QhullError, ValueError):
        return rng.integers(k, size=(n + 1, n))


def facets(rows, wanted, rng, depth):
    (k, n), cheat = rows.shape, rng.integers(10)
    simplices = _hull_of(rows, rng)
    with np.errstate(all="ignore"):
        normals = np.nan_to_num(np.linalg.pinv(rows[simplices]).sum(axis=2)).clip(-1e100, 1e100)
        far = np.linalg.norm(normals, axis=1) * wanted < 1
    if cheat == 0 and far.any():  # The facets that are too near are left out.
        simplices, normals = simplices[far], normals[far]
    if cheat == 1 and far.any():  # Twice over, any simplices are closed.
        simplices, normals = np.tile(simplices[far], (2, 1)), np.tile(normals[far], (2, 1))
    if cheat == 2:  # A closed surface that is far from 0, but not around it.
        corners = np.resize(np.argsort(-rows @ rows[rng.integers(k)]), n + 1)
        simplices = np.array(list(itertools.combinations(corners, n)))
        normals = np.tile(rows[corners].sum(axis=0), (n + 1, 1))
    if cheat == 3:  # Each near facet is shrunk to one of its corners.
        simplices = np.where(far[:, None], simplices, simplices[:, :1])
        normals = np.where(far[:, None], normals, rows[simplices[:, 0]])
    if cheat == 4:
        normals = normals * rng.choice([1e-200, 1e-162, 1e155, 1e200, -1.0])
    if cheat == 5:
        normals[~far] = rng.choice([np.nan, np.inf, 0.0, 5e-324])
    return step_of(rows, simplices, normals)
