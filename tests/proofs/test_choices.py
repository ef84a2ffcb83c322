"""The prover for near products of simplices, with no other rule to help it."""

import itertools

import numpy as np
import pytest

import cmbench
from cmbench import families
from cmbench.proofs import choices
from cmbench.proofs.choices import Choices
from tests.checker.forger_choices import near_product
from tests.oracles import by_qhull, rotated, spanning_set, unit
from tests.proofs.checks import (
    AMPLE,
    SHORT_LIMITS,
    assert_holds,
    assert_proves,
    stop_after,
    without_search,
)
from tests.proofs.helpers import only_rules


@pytest.fixture(autouse=True)
def choices_alone(monkeypatch):
    only_rules(monkeypatch, Choices)


def skewed(widths, noise, seed):
    """Return a near product, and its measure from every way to leave out a row of each block."""
    matrix = near_product(widths, 0.3, noise, np.random.default_rng(seed))
    blocks = np.split(np.arange(matrix.shape[1]), np.cumsum(np.add(widths, 1))[:-1])
    tight = np.array([np.delete(matrix.T, loose, 0) for loose in itertools.product(*blocks)])
    points = np.linalg.solve(tight, np.ones((*tight.shape[:2], 1)))[..., 0]
    assert (points @ matrix).max() < 1 + 1e-9
    return matrix, 1 / np.linalg.norm(points, axis=1).max()


@pytest.mark.parametrize("search", [True, False])
@pytest.mark.parametrize("noise", [1e-6, 1e-3, 1e-2])
@pytest.mark.parametrize("widths", [(3, 3), (1, 2, 4), (1,) * 7, (2, 2, 2, 1, 1)])
def test_choices_agree_with_qhull(monkeypatch, widths, noise, search):
    if not search:
        without_search(monkeypatch)
    matrix = near_product(widths, 0.3, noise, np.random.default_rng([*widths, search]))
    assert_proves(matrix, by_qhull(matrix), {"choices"})


@pytest.mark.parametrize("decimals", [2, 3, 6, 17])
def test_a_saved_orthogonal_basis(decimals):
    matrix = rotated(families.optimal_orthogonal_basis(8, 11).matrix).round(decimals)
    assert_proves(matrix, by_qhull(matrix), {"choices"})


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_choices_improve_a_poor_value(monkeypatch, seed, threads):
    without_search(monkeypatch)
    monkeypatch.setattr(choices, "_BATCH", 5)  # So that the threads have batches to share.
    assert_proves(*skewed((3, 2, 2, 3, 1, 2), 1e-3, seed), {"choices"}, threads=threads)


def test_the_ellipsoid_alone_gives_a_true_bound(monkeypatch):
    without_search(monkeypatch)
    stop_after(monkeypatch, 1)
    matrix, truth = skewed((3, 2, 2, 3, 1, 2), 1e-3, 0)
    result = cmbench.cosine_measure(matrix, time_limit=AMPLE)
    assert assert_holds(matrix, result, truth) == {"choices"}
    assert result.status != "optimal"


@pytest.mark.parametrize("threads", [1, 2])
def test_a_listing_that_is_cut_short_proves_nothing_more(monkeypatch, threads):
    without_search(monkeypatch)
    monkeypatch.setattr(choices, "_BATCH", 2)
    expand = Choices._expand

    def stopping(rule, nodes, rng):
        if nodes.choices.shape[1] == 6:
            rule.attempt.stop()
        return expand(rule, nodes, rng)

    monkeypatch.setattr(Choices, "_expand", stopping)
    matrix, truth = skewed((3, 2, 2, 3, 1, 2), 1e-3, 1)
    result = cmbench.cosine_measure(matrix, time_limit=AMPLE, threads=threads)
    assert assert_holds(matrix, result, truth) == {"choices"}
    assert result.status != "optimal"


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("seconds", SHORT_LIMITS)
def test_the_interval_holds_at_any_time_limit(seconds, threads):
    matrix, truth = skewed((3, 2, 2, 3, 1, 2), 1e-2, threads)
    result = cmbench.cosine_measure(matrix, time_limit=seconds, threads=threads)
    assert assert_holds(matrix, result, truth) <= {"hull", "choices"}


@pytest.mark.parametrize("seed", range(3))
def test_a_set_that_is_no_product_is_left_alone(seed):
    matrix = spanning_set(6, 10, seed)
    result = cmbench.cosine_measure(matrix, time_limit=0.03)
    assert assert_holds(matrix, result, by_qhull(matrix)) == {"hull"}


@pytest.mark.parametrize("decimals", [3, 6])
def test_a_hundred_dimensions(decimals):
    made = families.optimal_orthogonal_basis(100, 125)
    original = unit(rotated(made.matrix))
    matrix = original.round(decimals)
    result = cmbench.cosine_measure(matrix, time_limit=AMPLE)
    assert cmbench.verify(matrix, result.certificate).lower_bound >= result.lower_bound - 1e-12
    assert result.status == "optimal" and result.certificate["proof"]["rule"] == "choices"
    moved = np.linalg.norm(unit(matrix) - original, axis=0).max()
    assert abs(result.value - made.cosine_measure) <= moved
