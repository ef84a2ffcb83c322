import numpy as np
import pytest

import cmbench
from cmbench import families
from cmbench.proofs.ellipsoid import Ellipsoid
from tests.oracles import by_qhull, cross, rotated, spanning_set
from tests.proofs.checks import AMPLE, SHORT_LIMITS, assert_holds, stop_after, without_search
from tests.proofs.helpers import only_rules


@pytest.fixture(autouse=True)
def ellipsoid_alone(monkeypatch):
    only_rules(monkeypatch, Ellipsoid)
    stop_after(monkeypatch, 1)


def assert_bounds(matrix, truth, **settings):
    """Dikin's ellipsoid is within a factor of about k of the polytope."""
    result = cmbench.cosine_measure(matrix, time_limit=AMPLE, **settings)
    assert assert_holds(matrix, result, truth, slack=1e-15) == {"ellipsoid"}
    assert result.lower_bound > truth / (4 * matrix.shape[1])


@pytest.mark.parametrize(("search", "threads"), [(True, 1), (False, 2)])
@pytest.mark.parametrize(("n", "k"), [(2, 3), (3, 500), (5, 9), (7, 30)])
def test_random_sets(monkeypatch, n, k, search, threads):
    if not search:
        without_search(monkeypatch)
    matrix = spanning_set(n, k, n)
    assert_bounds(matrix, by_qhull(matrix), threads=threads)


@pytest.mark.parametrize("depth", [1e-2, 1e-4, 1e-6])
def test_a_set_that_barely_spans(depth):
    matrix = spanning_set(4, 30, 0)
    matrix[0] = np.abs(matrix[0])
    matrix[:, :6] = np.vstack([np.full(6, -depth), cross(3)])
    assert_bounds(rotated(matrix), depth / np.hypot(1, depth))


@pytest.mark.parametrize("width", [1e-2, 1e-4, 1e-5])
def test_a_thin_set(width):
    matrix = spanning_set(4, 30, 0)
    matrix[0] *= width
    assert_bounds(rotated(matrix), by_qhull(matrix))


@pytest.mark.parametrize("build", [families.minimal_basis, families.maximal_basis])
def test_a_small_measure_in_many_dimensions(build):
    assert_bounds(rotated(build(40, cosine_measure=1e-4).matrix), 1e-4)


@pytest.mark.parametrize("seconds", SHORT_LIMITS)
def test_the_interval_holds_at_any_time_limit(seconds):
    matrix = spanning_set(5, 40, 0)
    result = cmbench.cosine_measure(matrix, time_limit=seconds)
    assert assert_holds(matrix, result, by_qhull(matrix)) <= {"hull", "ellipsoid"}
