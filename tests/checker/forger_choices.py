"""A forger for the rule `choices`, and the near products on which it has a chance."""

import numpy as np
from scipy.linalg import block_diag, null_space

from tests.oracles import unit


def near_product(widths, skew, noise, rng):
    """Return unit columns: regular simplices side by side, under a linear map, and then blurred."""
    matrix = block_diag(*(unit(null_space(np.ones((1, w + 1))).T) for w in widths))
    n = len(matrix)
    matrix = (np.eye(n) + skew * rng.standard_normal((n, n)) / n**0.5) @ matrix
    matrix = unit(matrix) + noise * rng.standard_normal(matrix.shape) / n**0.5
    return unit(np.linalg.qr(rng.standard_normal((n, n)))[0] @ matrix)


def step_for(rows, blocks, weights, rho, strength=2.0, room=0.1):
    """Take equal multipliers, and a gamma just large enough for a positive definite matrix."""
    slacks = weights[:, None] * np.column_stack([np.ones(len(rows)), -rows])[np.hstack(blocks)]
    pairs = block_diag(*(1 - np.eye(len(block)) for block in blocks))
    mu = 2 * strength / max(np.linalg.svd(slacks[:, 1:], compute_uv=False)[-1], 1e-20) ** 2
    form = -np.eye(slacks.shape[1]) - mu / 2 * slacks.T @ pairs @ slacks
    gamma = form[0, 1:] @ np.linalg.lstsq(form[1:, 1:], form[1:, 0])[0] - form[0, 0] - 1
    return {
        "rule": "choices",
        "blocks": blocks,
        "weights": weights,
        "multipliers": np.full(int(pairs.sum()) // 2, mu),
        "gamma": gamma + room * abs(gamma),
        "rho": rho,
    }


def balancing(rows, blocks):
    parts = [np.abs(np.linalg.svd(rows[block])[0][:, -1]) for block in blocks]
    return np.hstack([part / part.sum() for part in parts])


def _grouped(rows, rng):
    """Rows of one block have parallel parts in the linear relations among the rows."""
    n = rows.shape[1]
    kept = np.sort(rng.permutation(len(rows))[: 2 * n])
    relations = np.linalg.qr(rows[kept], mode="complete")[0][:, n:]
    relations /= np.linalg.norm(relations, axis=1, keepdims=True) + 1e-100
    labels = (relations @ relations.T > 0.7).argmax(axis=1)
    return [kept[labels == label] for label in np.unique(labels)]


def choices(rows, wanted, rng, depth):
    cheat, blocks = rng.integers(16), _grouped(rows, rng)
    small = 10 ** rng.uniform(-16, 0, 2)
    if cheat == 0:
        blocks = np.split(rng.permutation(np.hstack(blocks)), np.cumsum([*map(len, blocks)])[:-1])
    if cheat == 1:
        blocks = [*blocks[1:], blocks[-1]]
    weights = balancing(rows, blocks)
    if cheat == 2:  # The slacks then stray from 0 and 1.
        weights = weights * (1 + rng.uniform(0, 0.3) * rng.standard_normal(len(weights)))
    if cheat == 3:
        weights = weights * rng.choice([-1, 0.8, 1.2, 1e-29, 1e-170, 1e60])
    if cheat == 4:
        weights = weights * rng.choice([-1, 0, 1], len(weights))
    # With huge multipliers, the bound is the difference of two huge numbers.
    strength = {5: 10 ** rng.uniform(0, 18), 6: -1.0, 7: 1 + small[0]}.get(cheat, rng.uniform(1, 3))
    rho = max(wanted, 1e-15) ** -2 * (1 - 1e-13)
    step = step_for(rows, blocks, weights, rho, strength, small[1])
    lies = {8: {"gamma": rho * (1 - small[0])}, 9: {"gamma": -step["gamma"]}, 10: {"rho": -rho}}
    return step | lies.get(cheat, {})
