"""Non-negative least squares, and the answers that rest on it, whatever SciPy's `nnls` does."""

import itertools

import numpy as np
import pytest
from scipy.optimize import nnls

import cmbench
from cmbench import families
from cmbench.geometry import nonnegative
from tests.oracles import by_projection, by_qhull, cross, rotated

RAISES_IN_SCIPY_1_13 = [
    [0, -2, -1, 1, 0, 1, -2],
    [-1, -1, -2, -1, -2, 1, 1],
    [2, -2, 0, -1, 1, -2, -1],
]
WRONG_IN_SCIPY_1_15 = [[0, 1, 2, 0, -1], [2, -2, 2, 2, 2], [1, 2, -2, -1, 1]]


def raising(error):
    def fit(matrix, target):
        raise error

    return fit


def without_its_best_column(matrix, target):
    best = nonnegative._lawson_hanson(matrix, target, 1000).argmax()
    return nonnegative._lawson_hanson(matrix * (np.arange(matrix.shape[1]) != best), target, 1000)


FAULTS = {
    "out of steps": raising(RuntimeError("Maximum number of iterations reached.")),
    "singular": raising(np.linalg.LinAlgError("Matrix is singular.")),
    "zeros": lambda matrix, _: np.zeros(matrix.shape[1]),
    "nan": lambda matrix, _: np.full(matrix.shape[1], np.nan),
    "signed": lambda matrix, target: np.linalg.lstsq(matrix, target, rcond=None)[0],
    "inexact": lambda matrix, target: nnls(matrix, target)[0] * (1 + 1e-9),
    "stops early": without_its_best_column,
}


@pytest.fixture(params=["as installed", *FAULTS])
def any_nnls(request, monkeypatch):
    if fault := FAULTS.get(request.param):
        monkeypatch.setattr(nonnegative, "nnls", lambda *problem, **_: (fault(*problem), 0.0))


def least_distance(matrix, target):
    """Try every support."""
    distances = [np.linalg.norm(target)]
    for size in range(1, len(matrix) + 1):
        for columns in map(np.transpose, itertools.combinations(matrix.T, size)):
            weights = np.linalg.lstsq(columns, target, rcond=1e-10)[0].clip(min=0)
            distances.append(np.linalg.norm(columns @ weights - target))
    return min(distances)


def test_the_fit_agrees_with_brute_force(any_nnls):
    rng = np.random.default_rng(0)
    for _ in range(60):
        n, k = rng.integers(1, 5), rng.integers(1, 8)
        matrix, target = rng.integers(-2, 3, (n, k)) * 1.0, rng.integers(-2, 3, n) * 1.0
        weights = nonnegative.nonnegative_fit(matrix, target)
        assert weights.min() >= 0
        distance = np.linalg.norm(matrix @ weights - target)
        assert distance == pytest.approx(least_distance(matrix, target), rel=0, abs=1e-12)


@pytest.mark.parametrize("matrix", [RAISES_IN_SCIPY_1_13, WRONG_IN_SCIPY_1_15])
def test_the_sets_that_trip_scipy_are_proved(any_nnls, matrix):
    result = cmbench.cosine_measure(matrix)
    expected = depth if (depth := by_qhull(matrix)) > -1e-12 else by_projection(matrix)
    assert result.status == "optimal"
    assert [result.lower_bound, result.value] == pytest.approx([expected] * 2, rel=1e-6, abs=1e-12)
    assert cmbench.is_positive_spanning(matrix) == (expected > 1e-12)
    assert cmbench.verify(matrix, result.certificate).lower_bound == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("height", [0.5, 1e-5, 1e-7, 0.0])
def test_a_ring_above_the_origin_is_proved_at_its_height(any_nnls, height):
    ring = np.vstack([cross(5) * np.sqrt(1 - height**2), np.full(10, height)])
    matrix = rotated(np.hstack([ring, ring + np.eye(6)[:, -1:]]))
    result = cmbench.cosine_measure(matrix)
    assert result.status == "optimal" and not cmbench.is_positive_spanning(matrix)
    assert [result.lower_bound, result.value] == pytest.approx([-height] * 2, rel=1e-6, abs=1e-13)


def test_a_basis_is_told_from_a_set_with_a_spare_vector(any_nnls):
    basis = families.optimal_orthogonal_basis(7, 10).matrix
    assert cmbench.is_positive_basis(rotated(basis))
    assert not cmbench.is_positive_basis(rotated(np.c_[basis, basis[:, 0] + basis[:, -1]]))


def test_many_vectors_in_a_half_space_need_no_square_matrix():
    matrix = np.random.default_rng(0).standard_normal((3, 100_000))
    matrix[2] = abs(matrix[2]) + 3 * np.linalg.norm(matrix[:2], axis=0)
    matrix[:, :4] = np.vstack([3 * cross(2), np.full(4, 4)])
    result = cmbench.cosine_measure(matrix)
    assert (result.status, result.value) == ("optimal", pytest.approx(-0.8))
