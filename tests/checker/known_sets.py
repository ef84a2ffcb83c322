"""Small, awkward sets whose cosine measure is known without cmbench."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from tests.oracles import by_qhull, cross, spanning_set, unit


@dataclass
class Known:
    """`rows` are the columns of `matrix`, normalised. The measure is `value`, within `doubt`."""

    matrix: np.ndarray
    rows: np.ndarray
    value: float
    doubt: float


def _line(rng, n):
    signs = rng.choice([-1.0, 1.0], rng.integers(1, 5))
    return signs[None], 1.0 if len(set(signs)) == 2 else -1.0


def _circle(rng, n):
    angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(1, 8)))
    widest = np.diff(angles, append=angles[0] + 2 * np.pi).max()
    return np.array([np.cos(angles), np.sin(angles)]), np.cos(widest / 2)


def _lifted(rng, n):
    height = rng.choice([0.0, 10 ** rng.uniform(-16, -1)])
    return np.vstack([cross(n - 1), np.full(2 * n - 2, height)]), -height / np.hypot(1, height)


def _flat(rng, n):
    height = 10 ** rng.uniform(-16, -1)
    matrix = np.vstack([np.tile(cross(n - 1), 2), np.repeat([height, -height], 2 * n - 2)])
    return matrix, height / np.hypot(1, height)


def _random(rng, n):
    matrix = spanning_set(n, n + rng.integers(1, 6), rng.integers(2**32))
    return matrix, by_qhull(matrix)


SHAPES = [
    _line,
    _circle,
    _lifted,
    _flat,
    _random,
    lambda rng, n: (cross(n), n**-0.5),
    lambda rng, n: (cross(n)[:, 1:], 0.0),
    lambda rng, n: (np.eye(n), -(n**-0.5)),
    lambda rng, n: (null_space(np.ones((1, n + 1))).T, 1 / n),
]


def known_set(rng):
    """Draw a shape; then perhaps repeat or nearly repeat its vectors, turn it, and scale them."""
    shape, value = SHAPES[rng.integers(len(SHAPES))](rng, int(rng.integers(2, 5)))
    shape, doubt = unit(shape), 4e-15
    n, k = shape.shape
    if rng.random() < 0.4:
        count = 210 if rng.random() < 0.05 else rng.integers(1, 6)  # Many go through Qhull.
        noise = rng.choice([0.0, 10 ** rng.uniform(-17, -7)]) * rng.standard_normal((n, count))
        shape = unit(np.hstack([shape, shape[:, rng.integers(k, size=count)] + noise]))
        doubt += 2 * np.linalg.norm(noise, axis=0).max()
    if rng.random() < 0.5:
        shape = np.linalg.qr(rng.standard_normal((n, n)))[0] @ shape
    lengths = 10 ** rng.uniform(-290, 300, shape.shape[1]) if rng.random() < 0.3 else 1.0
    return Known(shape * lengths, shape.T, float(value), float(doubt))
