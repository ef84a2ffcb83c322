"""Repeating an enumeration, in a way that need not be trusted to have missed nothing.

Take simplices of n rows each. If every ridge (n - 1 rows) lies in an even number of them, they
form a closed surface; if one ray from 0 crosses it an odd number of times, every ray meets it.
The hull then holds the ball that reaches the nearest simplex, and m(D) is at least that radius.
The ridges are compared by 64-bit hashes, which miss a gap with probability about 2^-64.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Simplices = NDArray[np.int64]
Hashes = NDArray[np.uint64]
# Batches of simplices, each with the inverses of their matrices of rows.
Listing = Iterator[tuple[NDArray[np.integer], NDArray[np.floating]]]

U = 2.0**-53


def enumerated_bound(rows: Floats, wanted: float) -> float:
    """Return a lower bound on m(D), trying other ways to break ties until it reaches `wanted`."""
    rng, best = np.random.default_rng(0), -1.0
    stretch = _stretch_if_flat(rows)
    for perturbation in (1e-9, 1e-11, 1e-7, 1e-9, 1e-13, 1e-6, 1e-5, 1e-3):
        sides = 1 + perturbation * rng.random(len(rows))
        try:
            with np.errstate(all="ignore"):
                best = max(best, _surface_bound(rows, stretch, sides, rng))
        except (np.linalg.LinAlgError, RuntimeError):  # Rounding derailed the listing.
            continue
        if best >= wanted + 2 * U + abs(wanted) * (rows.shape[1] + 5) * U:
            break
    return best


def _surface_bound(
    rows: Floats, stretch: Floats | None, sides: Floats, rng: np.random.Generator
) -> float:
    k, n = rows.shape
    hashes = rng.integers(2**64, size=(k,), dtype=np.uint64)
    ray, crossings, checksum, nearest = None, 0, np.uint64(0), np.inf
    for simplices, edges in _listing(rows, stretch, sides, hashes):
        corners = rows[simplices]
        ridges = hashes[simplices].sum(axis=1, keepdims=True) - hashes[simplices]
        ridges = (ridges ^ (ridges >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        checksum ^= np.bitwise_xor.reduce(ridges ^ (ridges >> np.uint64(32)), axis=None)
        ray = rng.uniform(1, 2, n) @ corners[0] if ray is None else ray
        crossings += int(((ray @ edges).min(axis=1) > 0).sum())
        # A simplex is at least as far from 0 as its lowest corner is high, along any unit normal.
        heights = []
        for side in (sides[simplices][..., None], np.ones((1, n, 1))):
            normal = edges @ side
            normal += edges @ (side - corners @ normal)
            lowest = corners @ normal - (n + 1) * U * (np.abs(corners) @ np.abs(normal))
            heights.append(lowest.min(axis=(1, 2)) / np.linalg.norm(normal, axis=(1, 2)))
        nearest = min(nearest, float(np.nan_to_num(np.fmax(*heights), nan=-1.0).min()))
    closed = checksum == 0 and crossings % 2 == 1 and nearest > 0
    return nearest * (1 - (n + 4) * U) if closed else -1.0


def _stretch_if_flat(rows: Floats) -> Floats | None:
    """Return a map that rounds out a nearly flat set. Being linear, it keeps the simplices."""
    k, n = rows.shape
    _, widths, axes = np.linalg.svd(rows, full_matrices=False)
    is_flat = k > n and 1e-17 * widths[0] < widths[-1] < 1e-6 * widths[0]
    return axes.T / widths if is_flat else None


def _listing(rows: Floats, stretch: Floats | None, sides: Floats, hashes: Hashes) -> Listing:
    k, n = rows.shape
    seen = rows if stretch is None else rows @ stretch
    found = _by_qhull(seen, sides) if 2 <= n <= 8 and k > 200 else _by_walking(seen, sides, hashes)
    for simplices, edges in found:
        yield simplices, edges if stretch is None else stretch @ edges


def _by_qhull(rows: Floats, sides: Floats) -> Listing:
    from scipy.spatial import ConvexHull

    facets = ConvexHull(rows / sides[:, None]).simplices
    for batch in np.array_split(facets, len(facets) // 50_000 + 1):
        yield batch, np.linalg.inv(rows[batch])


def _by_walking(rows: Floats, sides: Floats, hashes: Hashes) -> Listing:
    """Breadth-first search over the vertices of {x : Dx <= sides}."""
    k, n = rows.shape
    level = _first_vertex(rows, sides)[None]
    seen = hashes[level].sum(axis=1)
    while len(level):
        found = []
        for batch in np.array_split(level, min(len(level) * k * n // 2_000_000 + 1, len(level))):
            edges = np.linalg.inv(rows[batch])
            yield batch, edges
            slack = sides - (edges @ sides[batch][..., None])[..., 0] @ rows.T
            np.put_along_axis(slack, batch, np.inf, axis=1)
            entering = (rows @ edges / np.maximum(slack, 1e-200)[..., None]).argmin(axis=1)
            keys = hashes[batch].sum(axis=1, keepdims=True) - hashes[batch] + hashes[entering]
            parent, edge = np.nonzero(seen[np.searchsorted(seen, keys) % len(seen)] != keys)
            neighbours = batch[parent]
            neighbours[np.arange(len(parent)), edge] = entering[parent, edge]
            found.append(neighbours[np.unique(keys[parent, edge], return_index=True)[1]])
            if slack.min() < -1e-4:
                raise RuntimeError("the walk has left the polytope")
        level = np.concatenate(found)
        keys, first = np.unique(hashes[level].sum(axis=1), return_index=True)
        level, seen = level[first], np.sort(np.append(seen, keys))


def _first_vertex(rows: Floats, sides: Floats) -> Simplices:
    n = rows.shape[1]
    point, free, tight = np.zeros(n), np.eye(n), np.empty(0, np.int64)
    for _ in range(n):
        heading = free[:, np.abs(free).sum(axis=0).argmax()]
        speed = rows @ heading / np.maximum(sides - rows @ point, 1e-200)
        speed[tight] = 0.0
        point, tight = point + heading / speed.max(), np.append(tight, speed.argmax())
        across = free @ (free @ rows[tight[-1]])
        free = free - np.outer(across, across) / (across @ across)
    return tight
