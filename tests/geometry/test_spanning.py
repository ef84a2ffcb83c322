import numpy as np
import pytest
from scipy.optimize import linprog

import cmbench
from cmbench import families
from tests.oracles import cross, rotated

pytestmark = pytest.mark.filterwarnings("ignore:S has more rows")


def test_spanning_agrees_with_linear_programming_after_rotation():
    rng, answers = np.random.default_rng(0), []
    for seed in range(300):
        n = rng.integers(2, 6)
        matrix = rng.integers(-1, 2, (n, rng.integers(2, 4 * n)))
        matrix = matrix[:, matrix.any(axis=0)]
        if matrix.size:
            balanced = linprog(
                np.ones(matrix.shape[1]), A_eq=matrix, b_eq=np.zeros(n), bounds=(1, None)
            )
            answers.append(bool(balanced.success and np.linalg.matrix_rank(matrix) == n))
            assert cmbench.is_positive_spanning(rotated(matrix, seed)) == answers[-1]
    assert 50 < sum(answers) < 250


@pytest.mark.parametrize("build", [families.minimal_basis, families.maximal_basis])
def test_a_thin_basis_is_still_a_basis(build):
    assert cmbench.is_positive_basis(rotated(build(12, cosine_measure=1e-8).matrix))


def test_what_is_no_positive_basis():
    assert not cmbench.is_positive_basis(cross(3)[:, :5])
    assert not cmbench.is_positive_basis([[1, 0, -1, 1], [0, 1, -1, 1]])
    assert not cmbench.is_positive_basis([[1, 0, -1, 2], [0, 1, -1, 0]])
    assert cmbench.is_positive_basis(rotated(families.optimal_orthogonal_basis(7, 10).matrix))
