"""No cover passes that some loss defeats. CMBENCH_FORGERIES sets the number of cases."""

import itertools
import os

import numpy as np

from cmbench.checker import Refused, losing
from tests.checker.helpers import Stopwatch, plain

CASES = int(os.environ.get("CMBENCH_FORGERIES", "3000"))


def cases_for(parts, lose, rng, lost=frozenset(), spared=frozenset()):
    """Follow the checker's order, name whole parts where there are any, and else cheat."""
    whole = [place for place in rng.permutation(len(parts)) if not parts[place] & lost]
    if not whole or rng.random() < 0.02:
        whole = list(rng.permutation(len(parts)))
    if len(lost) + len(whole) > lose and (len(lost) == lose or rng.random() < 0.15):
        return [whole[: lose - len(lost) + 1]]
    cases = [whole[:1]]
    for group in sorted(parts[whole[0]] - spared - lost):
        cases += cases_for(parts, lose, rng, lost | {group}, spared) * (rng.random() > 0.01)
        spared |= {group}
    return cases


def forged(seed):
    """Return whether the checker takes a random cover, and whether every loss spares a part."""
    rng = np.random.default_rng(seed)
    k, lose, signs = int(rng.integers(4, 8)), int(rng.integers(1, 4)), int(rng.integers(1, 3))
    parts = [rng.permutation(signs * k)[: rng.integers(1, 4)] for _ in range(rng.integers(1, 10))]
    groups = np.arange(k) if rng.random() < 0.5 else rng.integers(k, size=k)
    # The forger may count as if opposites were lost apart, or as if fewer were lost.
    view = [set(groups[part % k] if rng.random() < 0.9 else part) for part in parts]
    cases = cases_for(view, lose - (rng.random() < 0.1), rng)
    any_bound = {"rule": "hull", "rows": [0], "weights": [1]}
    steps = [{"rows": part, "proof": any_bound} for part in parts]
    step = plain({"rule": "cover", "groups": groups, "parts": steps, "cases": cases})
    losses = itertools.combinations(range(k), lose)
    covered = all(any(set(lost).isdisjoint(part % k) for part in parts) for lost in losses)
    try:
        losing.bound(np.ones((signs * k, 1)), step, Stopwatch(), lose, k)
    except Refused:
        return False, covered
    return True, covered


def test_no_cover_with_a_gap_passes_and_many_true_ones_do():
    outcomes = [forged(seed) for seed in range(CASES)]
    assert (True, False) not in outcomes
    assert min(outcomes.count((True, True)), outcomes.count((False, False))) > CASES / 10
