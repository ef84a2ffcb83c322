import numpy as np
import pytest

import cmbench
from cmbench import families
from cmbench.families.suites import SUITES, suite_entries
from tests.oracles import by_qhull, by_signs


@pytest.mark.parametrize("suite", SUITES)
@pytest.mark.parametrize("n", [2, 3, 4, 5, 6])
def test_every_known_value_agrees_with_qhull(suite, n):
    made = [entry.build(0) for entry in suite_entries(suite, [n])]
    known = [one for one in made if one.cosine_measure is not None]
    assert known
    for one in known:
        assert np.linalg.norm(one.matrix, axis=0) == pytest.approx(1, abs=1e-14)
        reached = (one.cosine_vector @ one.matrix).max()
        assert reached == pytest.approx(one.cosine_measure, abs=1e-12)
        if one.cosine_measure == 0:
            assert np.linalg.matrix_rank(one.matrix) < n
        else:
            assert by_qhull(one.matrix) == pytest.approx(one.cosine_measure, rel=1e-9, abs=1e-14)


def test_e8_agrees_with_qhull():
    roots = families.root_system_e8()
    assert roots.matrix.shape == (8, 240)
    assert by_qhull(roots.matrix) == pytest.approx(roots.cosine_measure) == pytest.approx(0.5**0.5)


@pytest.mark.parametrize("weight", [0.2, 0.5])
def test_planted_partition_agrees_with_brute_force(weight):
    made = families.planted_partition(12, 4, weight, rng=1)
    assert by_signs(made.matrix[:, :12]) == pytest.approx(made.cosine_measure, rel=1e-12)


def test_shifted_bases_are_the_papers_matrices():
    n, delta = 5, 0.07
    shifted = families.minimal_basis(n).matrix + delta * np.outer(np.eye(n)[0], [0] + [1] * n)
    assert families.minimal_basis(n, delta).matrix == pytest.approx(
        shifted / np.linalg.norm(shifted, axis=0)
    )
    basis = (np.eye(n) - delta) / np.sqrt(delta**2 * n - 2 * delta + 1)
    assert families.maximal_basis(n, delta).matrix == pytest.approx(np.hstack([basis, -basis]))


@pytest.mark.parametrize("build", [families.minimal_basis, families.maximal_basis])
@pytest.mark.parametrize("wanted", [0.25, 0.1, 1e-5])
def test_a_basis_for_a_wanted_measure(build, wanted):
    made = build(4, cosine_measure=wanted)
    assert by_qhull(made.matrix) == pytest.approx(wanted, rel=1e-9)
    assert cmbench.is_positive_basis(made)


@pytest.mark.parametrize(
    "call",
    [
        lambda: families.minimal_basis(1),
        lambda: families.minimal_basis(4, 0.25),
        lambda: families.maximal_basis(4, cosine_measure=0.6),
        lambda: families.maximal_basis(4, 0.1, cosine_measure=0.1),
        lambda: families.optimal_orthogonal_basis(4, 9),
        lambda: families.ternary_grid(0),
        lambda: families.ternary_grid(15),
        lambda: families.signed_weight_vectors(4, 5),
        lambda: families.signed_weight_vectors(np.int64(100), np.int64(70)),
        lambda: families.near_orthogonal_pairs(4, float("nan")),
        lambda: families.augment(families.uniform_set(3, 9), 5),
    ],
)
def test_impossible_requests_are_refused(call):
    with pytest.raises(cmbench.InputError):
        call()


@pytest.mark.parametrize("n", [3, 10, 100])
def test_random_sets_span_and_have_the_papers_size(n):
    for seed in range(5):
        made = families.random_spanning_set(n, rng=seed)
        assert n + 1 < made.matrix.shape[1] < 2 * n
        assert cmbench.is_positive_spanning(made)


def test_near_orthogonal_pairs_are_a_perturbed_identity():
    moved = np.eye(9) + 0.1 * np.random.default_rng(5).standard_normal((9, 9)) / 3
    moved /= np.linalg.norm(moved, axis=0)
    made = families.near_orthogonal_pairs(9, rng=5)
    assert made.matrix == pytest.approx(np.hstack([moved, -moved]))
    assert made.cosine_measure is None


def test_decoys_cancel_the_centroid():
    made = families.augment_with_decoys(families.minimal_basis(20, 0.01), 200, rng=0)
    assert np.linalg.norm(made.matrix.sum(axis=1)) < 1e-9


def test_ltmads_is_a_permuted_triangle():
    basis = families.ltmads_poll(6, 20, rng=0).matrix[:, :6]
    assert sorted(np.count_nonzero(basis, axis=0)) == [1, 2, 3, 4, 5, 6]
    assert cmbench.is_positive_basis(families.ltmads_poll(6, minimal=True, rng=0))


def test_orthomads_is_a_householder_basis_of_the_rounded_halton_point():
    # Halton point 3 + 4 is (7/8, 5/9). Centred it is (3/4, 1/9), which rounds to q = (3, 0),
    # then (3, 1); (4, 1) would be longer than 2^(4/2).
    assert families.orthomads_poll(2, 4).matrix[:, :2] == pytest.approx(
        np.array([[-8, -6], [-6, 8]]) / 10
    )
