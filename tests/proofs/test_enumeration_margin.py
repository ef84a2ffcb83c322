"""Nearly repeated vectors, whose ties the checker breaks otherwise than the prover."""

import numpy as np
import pytest

import cmbench
from cmbench.proofs.enumeration import ReverseSearch
from tests.oracles import spanning_set
from tests.proofs.checks import AMPLE, stop_after
from tests.proofs.helpers import only_rules


def doubled(n, k, apart, seed):
    matrix = spanning_set(n, k, seed)
    noise = np.random.default_rng(seed + 1).standard_normal(matrix.shape)
    return np.hstack([matrix, matrix + apart * noise])


@pytest.mark.parametrize(
    ("n", "k", "apart", "seed", "tol"),
    [
        (6, 10, 1e-7, 0, 1e-6),
        (6, 10, 1e-7, 3, 1e-6),
        (3, 6, 1e-9, 1, 1e-9),
        (8, 11, 1e-9, 1, 1e-9),
        (8, 11, 1e-11, 3, 0),
    ],
)
def test_the_checker_reaches_the_bound_that_was_claimed(monkeypatch, n, k, apart, seed, tol):
    only_rules(monkeypatch, ReverseSearch)
    stop_after(monkeypatch, 1)
    matrix = doubled(n, k, apart, seed)
    result = cmbench.cosine_measure(matrix, tol=tol, time_limit=AMPLE)
    verdict = cmbench.verify(matrix, result.certificate)
    assert verdict.rules == ("enumeration",) and verdict.lower_bound > (1 - 1e-5) * result.value
