"""Sets that take no search: where a search begins, and the answer if there is no time for one."""

import itertools
import math

import numpy as np

from cmbench.designing.request import Request, complement
from cmbench.geometry.vectors import Floats, unit_columns

_GOLDEN = (1 + math.sqrt(5)) / 2
# A geodesic grid is a start if it has at least this share of the points.
_FULL_ENOUGH = 0.9
_GRIDS = 2
_FEWEST_IN_A_SPIRAL = 12


def scattered(count: int, n: int, rng: np.random.Generator) -> Floats:
    """Return uniformly random unit rows."""
    rows = rng.standard_normal((count, n))
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def filled(request: Request, rows: Floats, rng: np.random.Generator) -> Floats:
    """Return a whole set that begins with these rows; the others are random."""
    return np.vstack([rows, scattered(request.rows - len(rows), request.n, rng)])[: request.rows]


def one_of_each_pair(points: Floats) -> Floats:
    """Return a row for each line of a set that has its opposites, in the set's order."""
    heights = points @ np.cos(1.0 + np.arange(points.shape[1]) ** 2)
    return points[np.sort(np.argsort(heights)[: len(points) // 2])]


def lattices(request: Request, rng: np.random.Generator) -> list[Floats]:
    """Return some even sets in R^3. The first is likely the best, and spans positively."""
    if request.k < _FEWEST_IN_A_SPIRAL:
        axes = np.vstack([np.eye(3), -np.eye(3)])
        return [filled(request, axes[: 3 if request.opposites else 6], rng)]
    return [*(filled(request, rows, rng) for rows in _grids(request)), _spiral(request)]


def _spiral(request: Request) -> Floats:
    places = np.arange(request.rows)
    heights, turns = 1 - (2 * places + 1) / request.k, 2 * math.pi / _GOLDEN * places
    widths = np.sqrt(1 - heights**2)
    return np.column_stack([widths * np.cos(turns), widths * np.sin(turns), heights])


def completion(request: Request, given: Floats) -> Floats:
    """Return the given rows and those that make them span, as many as there is room for.

    A spanning set spans positively once minus its sum is added, or its opposites are.
    """
    rows = np.vstack([given, complement(given)])
    if not request.opposites and np.linalg.norm(total := rows.sum(axis=0)) > 1e-9:
        rows = np.vstack([rows, -total / np.linalg.norm(total)])
    return rows[: request.rows]


def _grids(request: Request) -> list[Floats]:
    """Return the largest geodesic grids with at most k points, which in R^3 cover very well.

    They lay the triangular lattice on an icosahedron, each of whose edges goes a steps one way
    and b steps the next, and have 10 (a^2 + ab + b^2) + 2 points (Caspar and Klug).
    """
    most = (request.k - 2) // 10
    steps = [
        (size, a, b)
        for a in range(1, math.isqrt(most) + 1)
        for b in ((0, a) if request.opposites else range(a + 1))  # The others are twisted.
        if _FULL_ENOUGH * most <= (size := a * a + a * b + b * b) <= most
    ]
    found = [_geodesic(a, b) for _, a, b in sorted(steps, reverse=True)[:_GRIDS]]
    return list(map(one_of_each_pair, found)) if request.opposites else found


def _geodesic(a: int, b: int) -> Floats:
    signs = itertools.product((-1, 1), (-_GOLDEN, _GOLDEN), range(3))
    corners = np.array([np.roll([0, short, long], shift) for short, long, shift in signs])
    near = corners @ corners.T > 0
    faces = [
        face
        for face in itertools.permutations(range(12), 3)
        if face[0] == min(face)
        and near[np.ix_(face, face)].all()
        and np.linalg.det(corners[list(face)]) > 0
    ]
    i, j = np.mgrid[-b : a + 1, : a + b + 1].reshape(2, -1)
    second, third = (a + b) * i + b * j, a * j - b * i
    weights = np.column_stack([a * a + a * b + b * b - second - third, second, third])
    weights = weights[weights.min(axis=1) >= 0]
    inner, rim = weights[weights.min(axis=1) > 0], weights[weights.min(axis=1) == 0]
    # Faces share the points of their rims, which whole weights on all the corners tell apart.
    shared = np.unique(
        np.vstack([rim @ np.eye(12, dtype=int)[list(face)] for face in faces]), axis=0
    )
    points = np.vstack([shared @ corners, *(inner @ corners[list(face)] for face in faces)])
    return unit_columns(points.T).T
