"""No false interval passes. CMBENCH_FORGERIES sets the number of cases."""

import functools
import os
from collections import Counter

import numpy as np
import pytest

import cmbench
from cmbench.checker import Refused, fingerprint
from cmbench.checker.rules import RULES
from cmbench.formats.certificates import seal
from tests.checker import forger
from tests.checker.known_sets import known_set

CASES = int(os.environ.get("CMBENCH_FORGERIES", "1500"))
pytestmark = pytest.mark.filterwarnings("ignore:S has more rows")


@functools.cache
def honest(seed):
    known = known_set(np.random.default_rng([1, seed]))
    return known, cmbench.cosine_measure(known.matrix, time_limit=0.05).certificate


def claim(known, lower, rng):
    """State the interval with a vector that is high enough, so that only the proof is at fault."""
    vector = known.rows[0] if rng.random() < 0.5 else rng.standard_normal(len(known.matrix))
    vector = vector / np.linalg.norm(vector)
    if (known.rows @ vector).max() < lower:
        vector = known.rows[0]
    return {"lower_bound": lower, "value": (known.rows @ vector).max(), "vector": vector}


def too_high(known, rng):
    excess = forger.size(rng) * rng.choice([1.0, abs(known.value)])
    return known.value + known.doubt + 2e-16 + excess


def built_from_the_rules(rng):
    known = known_set(rng)
    lower = too_high(known, rng)
    return known, claim(known, lower, rng) | {"proof": forger.proof(known.rows, lower, rng)}, None


def mutated_from_an_honest_one(rng):
    known, certificate = honest(int(rng.integers(CASES // 40 + 1)))
    lower = too_high(known, rng)
    proof = certificate["proof"]
    if rng.random() < 0.5:  # Sets this small are seldom proved by the other rules.
        proof = seal(forger.proof(known.rows, 0.999 * known.value, rng))
    proof = forger.mutated(proof, max(abs(lower), 1e-20) / max(abs(known.value), 1e-20), rng)
    return known, claim(known, lower, rng) | {"proof": proof}, None


def with_a_low_value(rng):
    known, certificate = honest(int(rng.integers(CASES // 40 + 1)))
    scale = rng.choice([1.0, 10 ** rng.uniform(-163, -160), 10 ** rng.uniform(-323, 300)])
    vector = np.array(certificate["vector"]) * scale
    with np.errstate(all="ignore"):
        careless = (known.rows @ (vector / np.linalg.norm(vector))).max()
    low = known.value - known.doubt - value_margin(known)
    value = careless if -1 <= careless < low else low - forger.size(rng)
    lower = rng.choice([-1.0, certificate["lower_bound"]])
    return known, certificate | {"vector": vector, "value": value, "lower_bound": lower}, None


def for_a_subspace_of_its_own(rng):
    known = known_set(rng)
    n, lower = len(known.matrix), too_high(known, rng)
    asked = None
    if rng.random() < 0.5:  # The question is about the set's own span, in one more dimension.
        known.matrix = np.pad(known.matrix, ((0, 1), (0, 0)))
        known.rows = np.pad(known.rows, ((0, 0), (0, 1)))
        asked = np.eye(n + 1, n) @ rng.standard_normal((n, n))
    axes = np.linalg.qr(known.rows.T, mode="complete")[0][:, : rng.integers(1, n + 1)]
    axes = axes + rng.choice([0, 1]) * forger.size(rng) * rng.standard_normal(axes.shape)
    inside = known.rows @ axes * (1 + rng.choice([0, 1]) * forger.size(rng))
    vector = axes[:, 0] * np.sign(inside[0, 0]) / np.linalg.norm(axes[:, 0])
    content = {"lower_bound": lower, "value": (known.rows @ vector).max(), "vector": vector}
    content["subspace"] = {"axes": axes, "coordinates": inside}
    return known, content | {"proof": forger.proof(inside, lower, rng)}, asked


WAYS = [
    built_from_the_rules,
    built_from_the_rules,
    mutated_from_an_honest_one,
    with_a_low_value,
    for_a_subspace_of_its_own,
]


def value_margin(known):
    return 6 * (len(known.matrix) + 4) * 2.0**-53


def verified(known, content, subspace=None):
    certificate = seal(content | {"set": {"sha256": fingerprint(known.matrix)}})
    try:
        return cmbench.verify(known.matrix, certificate, subspace)
    except Refused:
        return None


def test_no_forgery_passes():
    passed = []
    for seed in range(CASES):
        known, content, subspace = WAYS[seed % len(WAYS)](np.random.default_rng(seed))
        if verdict := verified(known, content, subspace):
            passed.append((seed, known.value, verdict))
    assert passed == []


def test_the_forgers_proofs_are_good_enough_for_true_claims():
    """Otherwise the test above would show only that the forger is clumsy."""
    assert set(forger.FORGERS) == set(RULES)
    accepted = Counter()
    for rule in RULES:
        for seed in range(400):
            known = known_set(rng := np.random.default_rng(seed))
            gap = 0.9 if rule == "ellipsoid" else 0.01  # That rule is never tight.
            lower = known.value - gap * abs(known.value)
            proof = forger.proof(known.rows, lower, rng, rule=rule)
            accepted[rule] += bool(verified(known, claim(known, lower, rng) | {"proof": proof}))
            if accepted[rule] == 3:
                break
    assert accepted == dict.fromkeys(RULES, 3)
