"""Forgers for boxes, the ellipsoid, signs and symmetry. `forger.FORGERS` lists them all."""

import base64

import numpy as np
from scipy.linalg import qr
from scipy.optimize import linear_sum_assignment

from cmbench.geometry.nonnegative import nonnegative_fit

LEAF = 255


def pack(array, kind):
    with np.errstate(all="ignore"):
        return base64.b64encode(np.asarray(array).astype(kind).tobytes()).decode()


def pack_indices(array, count):
    return pack(array, "u1" if count <= 2**8 else "<u2" if count <= 2**16 else "<u4")


def _size(rng):
    return 10 ** rng.uniform(-16, 0)


def _rho(wanted):
    return max(wanted, 1e-15) ** -2 * (1 - 1e-12)


def boxes(rows, wanted, rng, depth, cuts=()):
    k, n = rows.shape
    cheat, rho = rng.integers(12), _rho(wanted)
    axes = np.linalg.svd(rows[:24])[2].T if rng.random() < 0.5 else np.eye(n)
    if cheat == 0:  # Longer axes lengthen the rows, which then do prove it.
        axes, rho = axes * (1 + _size(rng)), rho * rng.choice([1.0, 1 + _size(rng)])
    if cheat == 1:
        axes = axes[:, rng.integers(n, size=n)]
    turned = rows @ axes
    constraints = np.vstack([turned, *(turned[i] - turned[j] for i, j in cuts)])
    sides = (np.arange(len(constraints)) < k).astype(float)
    labels = np.append(np.arange(k)[:12], np.arange(k, len(sides))[:12])
    ends = np.full((1, 2, n), rho**0.5) * [[-1], [1]]
    if cheat == 2:  # A tree for a smaller box, which misses the hole.
        ends *= 1 - _size(rng)
    splits, thresholds, used, weights = [], [], [], []
    for level in range(9):
        chosen, own, most = _best_multipliers(ends, constraints[labels], sides[labels], cheat == 3)
        inner = (most > rho * (1 - 1e-6)) & (level < 8) & (len(ends) < 24)
        box = ends[inner]
        axis, index = (box[:, 1] - box[:, 0]).argmax(axis=1), np.arange(len(box))
        middle = box[index, :, axis].mean(axis=1).astype(np.float32)
        splits += [np.full(len(ends), LEAF)]
        splits[-1][inner] = axis
        thresholds, used, weights = [*thresholds, middle], [*used, labels[chosen]], [*weights, own]
        ends = np.repeat(box, 2, axis=0)
        ends[2 * index, 1, axis] = ends[2 * index + 1, 0, axis] = middle
        if not len(ends):
            break
    if cheat == 4 and len(splits) > 1:  # The halves that could not be closed are missing.
        splits, used, weights = splits[:-1], used[:-1], weights[:-1]
    splits, thresholds, used, weights = map(np.concatenate, (splits, thresholds, used, weights))
    if cheat == 5:  # Thresholds at which both halves might seem empty.
        wrong = rng.choice([np.nan, np.inf, 3e38, -3e38, rho**0.5, -(rho**0.5)], len(thresholds))
        thresholds = np.where(rng.random(len(thresholds)) < 0.5, wrong, thresholds)
    if cheat == 6:
        weights = weights + rng.choice([np.nan, np.inf, 3e38, 1e-45])
    return {
        "rule": "boxes",
        "axes": axes,
        "rho": rho,
        "splits": pack(splits, "u1"),
        "thresholds": pack(thresholds, "<f4"),
        "counts": pack(np.full(len(splits), used.shape[1]), "u1"),
        "rows": pack_indices(used, len(sides)),
        "multipliers": pack(weights, "<f4"),
    }


def _best_multipliers(ends, constraints, sides, signed):
    """Add the best row twice over. The bound is piecewise linear, so each weight is at a kink."""
    index, n = np.arange(len(ends)), ends.shape[2]
    low, high = ends[:, 0, None, None], ends[:, 1, None, None]
    slope, level, chosen, weights = np.zeros((len(ends), n)), np.zeros(len(ends)), [], []
    divisors = np.where(np.abs(constraints) > 1e-20, constraints, 1.0)
    for _ in range(2):
        kinks = (ends.sum(axis=1) - slope)[:, None] / divisors
        kinks = np.clip(kinks, -1e30 if signed else 0.0, 1e30)
        slopes = slope[:, None, None] + kinks[..., None] * constraints[:, None]
        most = np.maximum(low * (low - slopes), high * (high - slopes)).sum(axis=3)
        most += level[:, None, None] + kinks * sides[:, None]
        row, kink = np.divmod(most.reshape(len(ends), -1).argmin(axis=1), n)
        chosen, weights = [*chosen, row], [*weights, kinks[index, row, kink]]
        slope, level = slopes[index, row, kink], level + weights[-1] * sides[row]
    return np.column_stack(chosen), np.column_stack(weights), most[index, row, kink]


def symmetry(rows, wanted, rng, depth):
    k, cheat = len(rows), rng.integers(10)
    permutations = [np.arange(k)]
    for first, second in rng.integers(k, size=(4, 2)):
        normal = rows[first] - rows[second]
        mirrored = rows - 2 * np.outer(rows @ normal, normal) / max(normal @ normal, 1e-200)
        products = mirrored @ rows.T
        # The nearest rows need not be a permutation, and the best permutation need not fit.
        match = products.argmax(axis=1) if cheat == 0 else linear_sum_assignment(-products)[1]
        if cheat < 2 or np.abs(rows[match] - mirrored).max() < _size(rng) ** 0.5:
            permutations.append(match)
    if cheat == 2:
        permutations.append(rng.permutation(k))
    base, cuts, left = rng.permutation(k)[:3], [], permutations
    for row in base:
        orbit = np.array([row])
        for _ in range(4):
            orbit = np.union1d(orbit, [each[orbit] for each in left])
        orbit = np.arange(k) if cheat == 3 else orbit
        cuts += [(image, row) for image in orbit[orbit != row][:8]]
        left = [each for each in left if each[row] == row or cheat == 4]
    if cheat == 5:  # With their reverses, the cuts leave only the domain's walls.
        cuts += [cut[::-1] for cut in cuts]
    if cheat == 6:  # Cuts towards rows that are no base rows.
        base = base[-1:]
    images, bases = np.reshape(cuts, (-1, 2)).T
    return {
        "rule": "symmetry",
        "permutations": [pack_indices(each, k) for each in permutations],
        "base": base,
        "images": pack_indices(images, k),
        "bases": pack_indices(bases, k),
        "proof": boxes(rows, wanted, rng, depth, cuts),
    }


def signs(rows, wanted, rng, depth):
    n, cheat = rows.shape[1], rng.integers(10)
    chosen = np.resize(qr(rows.T, mode="r", pivoting=True)[1], n)
    if cheat == 0:
        chosen = rng.integers(len(rows), size=n)
    opposites = np.linalg.norm(rows[chosen, None] + rows, axis=2).argmin(axis=1)
    edges = np.linalg.pinv(rows[chosen]).clip(-1e30, 1e30)
    nodes = _faces(edges, np.eye(n)[0], _rho(wanted), cheat, rng)
    return {"rule": "signs", "rows": chosen, "opposites": opposites, "nodes": nodes}


def _faces(edges, fixed, rho, cheat, rng):
    n = len(edges)
    open_signs = np.arange(n) if cheat == 1 else np.flatnonzero(fixed == 0)
    if len(open_signs) and rng.random() < 0.35:
        split = rng.choice(open_signs)
        plus, minus = (
            _faces(edges, fixed + sign * np.eye(n)[split], rho, cheat, rng) for sign in (1, -1)
        )
        return [{"split": split}, *plus, *{2: [], 3: plus}.get(cheat, minus)]
    free = np.column_stack([edges @ fixed, edges[:, fixed == 0]])
    mu = np.abs(free.T @ free).sum(axis=1) * (1 + (-1 if cheat == 4 else 1) * _size(rng))
    if cheat == 5:  # The bound is then the difference of two huge numbers.
        mu = mu + 10 ** rng.uniform(0, 70)
    order = rng.permutation(len(mu))
    order = {6: order[1:], 7: rng.choice(order, len(order))}.get(cheat, order)
    return [{"rho": rho, "order": order, "multipliers": mu}]


def ellipsoid(rows, wanted, rng, depth):
    cheat = rng.integers(7)
    weights = 1 + nonnegative_fit(rows.T, -rows.sum(axis=0))
    if cheat == 0:  # Weights of any sign can balance, and have a small sum.
        system = np.column_stack([rows, np.ones(len(rows))])
        weights = rng.standard_normal(len(rows))
        weights -= system @ np.linalg.lstsq(system, weights)[0]
    if cheat == 1:
        weights = rng.random(len(rows))
    weights = weights * rng.choice([1.0, 1.0, 1.0, 1e-75, 1e-162, 1e60])
    least = np.linalg.svd(rows * weights[:, None], compute_uv=False)[-1] * (1 - _size(rng))
    if cheat in (2, 3):  # Whatever it takes.
        least = wanted * (weights.sum() + np.linalg.norm(weights)) * (1 + 1e-12)
        least += np.linalg.norm(weights @ rows)
    return {"rule": "ellipsoid", "weights": weights, "singular": -least if cheat == 4 else least}


FORGERS = {"boxes": boxes, "ellipsoid": ellipsoid, "signs": signs, "symmetry": symmetry}
