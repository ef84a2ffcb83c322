"""Answers that owe nothing to cmbench, and seeded sets to try them on."""

import itertools

import numpy as np
from scipy.linalg import orth
from scipy.optimize import minimize
from scipy.spatial import ConvexHull
from scipy.stats import special_ortho_group


def unit(matrix):
    matrix = np.asarray(matrix, dtype=float)
    return matrix / np.linalg.norm(matrix, axis=0)


def by_qhull(matrix):
    """The distance from 0 to the hull's boundary, for a positive spanning set."""
    return -ConvexHull(unit(matrix).T).equations[:, -1].max()


def by_signs(basis):
    """The cosine measure of plus and minus the columns of a basis."""
    signs = np.array(list(itertools.product([1.0, -1.0], repeat=len(basis))))
    return 1 / np.linalg.norm(signs @ np.linalg.inv(unit(basis)), axis=1).max()


def by_projection(matrix):
    """Minus the distance from 0 to the hull, for a set that does not span positively."""
    vectors = unit(matrix)
    k = vectors.shape[1]
    found = minimize(
        lambda w: np.sum((vectors @ w) ** 2),
        np.full(k, 1 / k),
        jac=lambda w: 2 * vectors.T @ (vectors @ w),
        bounds=[(0, 1)] * k,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        method="SLSQP",
        tol=1e-15,
    )
    return -np.sqrt(found.fun)


def by_brute_force(points):
    """Min over unit u of max d.u for a few columns d of any length, spanning or not."""
    (n, k), candidates = points.shape, [np.eye(len(points))]
    for size in range(1, min(n, k) + 1):
        faces = points.T[np.array(list(itertools.combinations(range(k), size)))]
        # The best direction is normal to a face, along the line from 0 to its plane if need be.
        normals = np.linalg.svd(faces - faces[:, :1])[2][:, size - 1 :]
        feet = (faces[:, :1] @ normals.transpose(0, 2, 1) @ normals)[:, 0]
        candidates += [normals[:, -1], unit(feet[np.abs(feet).max(axis=1) > 1e-100].T).T]
    heights = np.vstack(candidates) @ points
    return min(heights.max(axis=1).min(), (-heights).max(axis=1).min())


def as_seen(matrix, normalize=True, opposites=False, subspace=None):
    """The columns whose plain measure, with lengths kept, answers that question."""
    points = unit(matrix) if normalize else np.asarray(matrix, dtype=float)
    points = np.hstack([points, -points]) if opposites else points
    return points if subspace is None else orth(subspace).T @ points


def rotated(matrix, seed=0):
    rng = np.random.default_rng(seed)
    matrix = np.asarray(matrix, dtype=float)
    turned = special_ortho_group.rvs(len(matrix), random_state=rng) @ matrix
    return turned[:, rng.permutation(matrix.shape[1])]


def spanning_set(n, k, seed):
    matrix = unit(np.random.default_rng(seed).standard_normal((n, k)))
    matrix[:, -1] = -matrix[:, :-1].sum(axis=1)
    return unit(matrix)


def cube_vertices(n):
    return np.array(list(itertools.product([1.0, -1.0], repeat=n))).T


def cross(n):
    return np.hstack([np.eye(n), -np.eye(n)])


def roots_d(n):
    entries = itertools.product([-1.0, 0.0, 1.0], repeat=n)
    return np.array([root for root in entries if np.count_nonzero(root) == 2]).T


def blurred(matrix, noise, seed=0):
    return unit(matrix) + noise * np.random.default_rng(seed).standard_normal(np.shape(matrix))


RANDOM = {f"random {n}x{k}": spanning_set(n, k, k) for n, k in [(2, 7), (3, 4), (3, 12), (5, 14)]}
DEGENERATE = {
    "cube": rotated(cube_vertices(4)),
    "roots": rotated(roots_d(3)),
    "repeats": rotated(np.hstack([cross(3), 2 * cross(3), np.eye(3)])),
}
NEARLY_DEGENERATE = {
    f"{name} + {noise:g}": blurred(matrix, noise)
    for name, matrix in DEGENERATE.items()
    for noise in (1e-13, 1e-11, 1e-9, 1e-8, 1e-6)
}
SMALL_SETS = RANDOM | DEGENERATE | NEARLY_DEGENERATE
