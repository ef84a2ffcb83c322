"""No false bound passes by `choices` on near products. CMBENCH_FORGERIES sets the cases."""

import os

import numpy as np

from tests.checker import forger
from tests.checker.forger_choices import choices, near_product
from tests.checker.helpers import plain
from tests.checker.known_sets import Known, known_set
from tests.checker.test_forger import claim, too_high
from tests.checker.test_forger_questions import pytestmark as pytestmark
from tests.checker.test_forger_questions import verified
from tests.oracles import by_qhull

CASES = int(os.environ.get("CMBENCH_FORGERIES", "300"))


def known_product(rng):
    widths = rng.integers(1, 3, rng.integers(2, 4))
    noise = rng.choice([0.0, 10 ** rng.uniform(-12, -2), rng.uniform(0, 0.15)])
    matrix = near_product(widths, rng.choice([0.0, 0.3]), noise, rng)
    return Known(matrix, matrix.T, by_qhull(matrix), 1e-13)


def forged(seed, lower_for):
    """Build a proof of the claim, or alter a proof of a true one."""
    rng = np.random.default_rng(seed)
    known = known_set(rng) if seed % 4 == 0 else known_product(rng)
    lower = lower_for(known, rng)
    if seed % 4 == 1:
        proof = plain(choices(known.rows, 0.999 * known.value, rng, 0))
        blocks = proof.pop("blocks")  # The forger has its own ways to falsify these.
        gain = max(abs(lower), 1e-20) / known.value / 0.999
        proof = forger.mutated(proof, gain, rng) | {"blocks": blocks}
    else:
        proof = choices(known.rows, lower, rng, 0)
    return verified(known.matrix, claim(known, lower, rng) | {"proof": proof}, {})


def test_no_forgery_passes():
    assert [seed for seed in range(CASES) if forged(seed, too_high)] == []


def test_the_forgeries_are_good_enough_for_true_claims():
    passed = [forged(seed, lambda known, _: known.value - 1e-9) for seed in range(2, 160, 4)]
    assert sum(verdict is not None for verdict in passed) >= 12
