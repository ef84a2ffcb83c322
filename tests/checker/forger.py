"""Well-formed proofs of whatever bound is wanted: as good as they can be, and then cheating.

A new rule needs one function `(rows, wanted, rng, depth) -> step`, and its line in `FORGERS`.
"""

import copy

import numpy as np
from scipy.linalg import eigh

from cmbench.geometry.nonnegative import nonnegative_fit
from tests.checker import forger_choices, forger_facets, forger_questions, forger_triangles


def proof(rows, wanted, rng, depth=0, rule=None):
    """Forge a step by the given rule, or by any."""
    names = [name for name in FORGERS if depth < 2 or name not in NESTING]
    return FORGERS[rule or names[rng.integers(len(names))]](rows, wanted, rng, depth + 1)


def size(rng, least=-16):
    """Draw an amount by which to cheat, from rounding level up to 1."""
    return 10 ** rng.uniform(least, 0)


def _hull(rows, wanted, rng, depth):
    system, target = np.vstack([rows.T, np.ones(len(rows))]), np.eye(rows.shape[1] + 1)[-1]
    signed = rng.random() < 0.3
    weights = np.linalg.lstsq(system, target)[0] if signed else nonnegative_fit(system, target)
    scale = rng.choice([1.0, 1.0, size(rng, -323), -1.0, 1e70])
    return {"rule": "hull", "rows": np.arange(len(rows)), "weights": weights * scale}


def _subset(rows, wanted, rng, depth):
    k = len(rows)
    chosen = rng.choice(k, max(k - rng.integers(3), 1), replace=rng.random() < 0.1)
    return {"rule": "subset", "rows": chosen, "proof": proof(rows[chosen], wanted, rng, depth)}


def _enumeration(rows, wanted, rng, depth):
    return {"rule": "enumeration", "bound": wanted}


def _blocks(rows, wanted, rng, depth):
    k, n = rows.shape
    frames = [np.eye(n), np.linalg.qr(rows.T, mode="complete")[0], np.linalg.svd(rows)[2].T]
    frame = frames[rng.integers(3)]
    cheat = rng.integers(7)
    if cheat == 0:
        frame = frame * (1 + size(rng))
    if cheat == 1:
        frame = frame[:, rng.integers(n, size=n)]
    parts = np.array_split(np.arange(n), rng.integers(1, n + 1))
    if cheat == 2 and len(parts) > 1:
        parts.pop()
    home = np.argmax([np.linalg.norm(rows @ frame[:, part], axis=1) for part in parts], axis=0)
    blocks = []
    for place, part in enumerate(parts):
        group = np.flatnonzero(home == place) if place in home else rng.integers(k, size=1)
        inside = rows[group] @ frame[:, part]
        if cheat == 3:  # Coordinates that are longer than the vectors' own.
            inside = inside / np.maximum(np.linalg.norm(inside, axis=1), 1e-100)[:, None]
        if cheat == 4:  # Coordinates of another set altogether.
            inside = np.resize(np.vstack([np.eye(len(part)), -np.eye(len(part))]), inside.shape)
        inner = proof(inside, min(wanted * len(parts) ** 0.5, 1.0), rng, depth)
        blocks.append(
            {"rows": group, "axes": frame[:, part], "coordinates": inside, "proof": inner}
        )
    return {"rule": "blocks", "blocks": blocks}


def _relaxation(rows, wanted, rng, depth):
    slacks = np.column_stack([np.ones(len(rows)), -rows])[:20]
    rho = max(wanted, 1e-20) ** -2 * (1 - 1e-14)
    return {"rule": "relaxation", "tree": _tree(slacks, len(rows), rho, rng, 0)}


def _tree(slacks, count, rho, rng, splits):
    n = slacks.shape[1] - 1
    if splits < 2 and rng.random() < 0.25:
        split = rng.standard_normal(n + 1) * rng.choice([1.0, 1.0, 0.0, 1e-170, 1e70])
        below = _tree(np.vstack([slacks, split]), count, rho, rng, splits + 1)
        above = _tree(np.vstack([slacks, -split]), count, rho, rng, splits + 1)
        above = below if rng.random() < 0.3 else above
        return {"normal": -split[1:], "threshold": split[0], "below": below, "above": above}
    first, second = np.triu_indices(len(slacks), int(len(slacks) > 1))
    products = slacks[first, :, None] * slacks[second, None, :]
    products = (products + products.transpose(0, 2, 1)).reshape(len(first), -1).T
    objective = np.diag(np.append(rho, -np.ones(n)))
    if rng.random() < 0.3:  # Multipliers of any sign can prove anything.
        weights = np.linalg.lstsq(products, (objective - np.eye(n + 1) / 8).ravel())[0]
    else:  # Opposite vectors make the best pairs, and the least scale that serves is the best.
        weights = np.exp(-20 * np.clip((slacks[first] * slacks[second]).sum(axis=1), -1, 9))
        curvature = eigh(-(products @ weights).reshape(n + 1, -1)[1:, 1:], eigvals_only=True)[0]
        weights *= (1 + rng.choice([1, 1, -1]) * size(rng)) / max(curvature, 1e-60)
    labels = np.append(np.arange(len(slacks) - splits), count + np.arange(splits))
    return {"rho": rho, "first": labels[first], "second": labels[second], "multipliers": weights}


FORGERS = {
    "blocks": _blocks,
    "enumeration": _enumeration,
    "facets": forger_facets.facets,
    "hull": _hull,
    "relaxation": _relaxation,
    "subset": _subset,
    **forger_questions.FORGERS,
    "choices": forger_choices.choices,
    "triangles": forger_triangles.triangles,
}
NESTING = {"blocks", "subset"}


def mutated(honest, gain, rng):
    """Copy a plain proof, make it claim `gain` times as much, and change some other entries."""
    forged = copy.deepcopy(honest)
    places = list(_places(forged))
    for holder, key in places:
        if key in ("rho", "bound", "singular"):
            holder[key] *= gain**-2 if key == "rho" else gain
    for choice in rng.integers(len(places), size=rng.integers(3)):
        holder, key = places[choice]
        holder[key] = _changed(holder[key], rng)
    return forged


def _places(item):
    if isinstance(item, dict) or (isinstance(item, list) and item and isinstance(item[0], dict)):
        for key in item if isinstance(item, dict) else range(len(item)):
            yield item, key
            yield from _places(item[key])


def _changed(item, rng):
    if isinstance(item, dict):
        return item.get("below", item.get("proof", item))
    if isinstance(item, str):  # A rule's name, or packed data.
        place, other = rng.integers(len(item) or 1, size=2)
        return item[:place] + item[other : other + 1] + item[place + 1 :]
    if isinstance(item, list) and (
        not item or isinstance(item[0], dict | str) or rng.random() < 0.2
    ):
        return item[1:]
    if isinstance(item, list) and isinstance(item[0], list) and len(set(map(len, item))) > 1:
        return [_changed(part, rng) for part in item]
    array = np.array(item)
    if array.dtype.kind == "i":
        return (array + rng.integers(-1, 2, array.shape) * (rng.random(array.shape) < 0.2)).tolist()
    factors = [1 + size(rng), 1 + size(rng) * rng.standard_normal(array.shape), -1, 0, 1e-170, 1e60]
    return (array * factors[rng.integers(len(factors))]).tolist()
