"""Seeded sets on which rounding matters, and grasps. The benchmarks draw them too."""

import numpy as np

from tests.oracles import cross, rotated, unit

_FRICTION, _CONE_EDGES = 0.5, 8


def grasps(count, contacts, rng):
    """Wrenches in R^6 of the friction cones at random contacts on an ellipsoid."""
    axes = np.array([1.0, 0.7, 0.5])
    on_sphere = _unit_rows(rng.standard_normal((count, contacts, 1, 3)))
    inward = -_unit_rows(on_sphere / axes)
    first = _unit_rows(np.cross(inward, rng.standard_normal(inward.shape)))
    turns = np.linspace(0, 2 * np.pi, _CONE_EDGES, endpoint=False)[:, None]
    forces = inward + _FRICTION * (np.cos(turns) * first + np.sin(turns) * np.cross(inward, first))
    wrenches = np.concatenate([forces, np.cross(on_sphere * axes, forces)], axis=3)
    return np.ascontiguousarray(wrenches.reshape(count, -1, 6).transpose(0, 2, 1))


def _unit_rows(array):
    return array / np.linalg.norm(array, axis=-1, keepdims=True)


def _tiny(rng):
    return 10 ** rng.uniform(-16, -3)


def _gaussian(n, k, rng):
    return rng.standard_normal((n, k))


def _grid(n, k, rng):
    points = rng.integers(-1, 2, (n, k)).astype(float)
    points[0, ~points.any(axis=0)] = 1.0
    return points


def _turned_grid(n, k, rng):
    points = _grid(n, k, rng)
    return points if n == 1 else rotated(points, rng.integers(2**32))


def _blurred_grid(n, k, rng):
    return _grid(n, k, rng) + _tiny(rng) * rng.standard_normal((n, k))


def _repeats(n, k, rng):
    return _gaussian(n, k, rng)[:, rng.integers(max(2 * k // 3, 1), size=k)]


def _near_repeats(n, k, rng):
    return _repeats(n, k, rng) + _tiny(rng) * rng.standard_normal((n, k))


def _thin(n, k, rng):
    widths = np.where(np.arange(n) < n - rng.integers(1, 3), 1.0, _tiny(rng))
    return np.linalg.qr(_gaussian(n, n, rng))[0] @ (widths[:, None] * _gaussian(n, k, rng))


def _flat(n, k, rng):
    rank = max(n - rng.integers(1, 3), 1)
    return _gaussian(n, rank, rng) @ _gaussian(rank, k, rng)


def _barely_spanning(n, k, rng):
    """A half-space, but for one vector that is just over its edge, or just short of it."""
    points = _gaussian(n, k, rng)
    points[0] = np.abs(points[0]) * (rng.random(k) < 0.5 if n > 1 else 1)
    points[0, 0] = rng.choice([-1, 1]) * _tiny(rng)
    return points


def _mixed_lengths(n, k, rng):
    return _gaussian(n, k, rng) * 10 ** rng.uniform(-8, 0, k)


def _frames(n, k, rng):
    """Coordinate polls, each turned a little further."""
    turn = np.linalg.qr(np.eye(n) + _tiny(rng) * _gaussian(n, n, rng))[0]
    polls = [np.linalg.matrix_power(turn, power) @ cross(n) for power in range(k // (2 * n) + 1)]
    return unit(np.hstack(polls)[:, :k])


KINDS = {
    make.__name__.strip("_"): make
    for make in (
        _gaussian,
        _grid,
        _turned_grid,
        _blurred_grid,
        _repeats,
        _near_repeats,
        _thin,
        _flat,
        _barely_spanning,
        _mixed_lengths,
        _frames,
    )
}


def awkward_run(seed):
    """Return a set, a question about it, and settings."""
    rng = np.random.default_rng([3, seed])
    n = int(rng.integers(1, 9) if rng.random() < 0.9 else rng.integers(9, 15))
    matrix = list(KINDS.values())[seed % len(KINDS)](n, int(rng.integers(n, 8 * n + 2)), rng)
    question = {"normalize": bool(rng.random() < 0.6), "opposites": bool(rng.random() < 0.25)}
    if n > 1 and rng.random() < 0.2:
        question["subspace"] = _gaussian(n, rng.integers(1, n + 1), rng)
    if matrix.shape[1] > 2 and rng.random() < 0.1:
        question["lose"] = int(rng.integers(1, 3))
    settings = {"tol": rng.choice([1e-2, 1e-6, 1e-12]), "time_limit": rng.choice([0.01, 0.1])}
    return matrix, question, settings | {"seed": seed}
