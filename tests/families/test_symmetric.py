import itertools
from pathlib import Path

import numpy as np
import pytest

from cmbench import families
from tests.oracles import by_qhull

SETS = Path(__file__).resolve().parents[3] / "shared" / "sets"


def products(matrix):
    """How many vectors have each product, in quarters from -4 to 4, with each of a sample."""
    sample = np.linspace(0, matrix.shape[1] - 1, 200 if matrix.shape[1] < 10_000 else 12, dtype=int)
    quarters = 4 * matrix[:, sample].T @ matrix
    rounded = np.rint(quarters).astype(int)
    assert np.abs(quarters - rounded).max() < 1e-10
    return {tuple(np.bincount(row + 4, minlength=9).tolist()) for row in rounded}


@pytest.mark.parametrize(
    ("build", "shape", "counts"),
    [
        (families.root_system_e6, (6, 72), (1, 0, 20, 0, 30, 0, 20, 0, 1)),
        (families.root_system_e7, (7, 126), (1, 0, 32, 0, 60, 0, 32, 0, 1)),
        (families.coxeter_todd, (12, 756), (1, 0, 82, 160, 270, 160, 82, 0, 1)),
        (families.barnes_wall, (16, 4320), (1, 0, 280, 1024, 1710, 1024, 280, 0, 1)),
        (families.leech, (24, 196_560), (1, 0, 4600, 47104, 93150, 47104, 4600, 0, 1)),
    ],
)
def test_minimal_vectors_have_the_known_products(build, shape, counts):
    matrix = build().matrix
    assert matrix.shape == shape
    assert products(matrix) == {counts}


@pytest.mark.parametrize(
    ("build", "name"), [(families.coxeter_todd, "k12.npy"), (families.barnes_wall, "bw16.npy")]
)
def test_lattices_have_the_products_of_an_independent_construction(build, name):
    if not (SETS / name).is_file():
        pytest.skip(f"{name} is not in ../shared/sets")
    other = np.load(SETS / name)
    assert products(build().matrix) == products(other / np.linalg.norm(other, axis=0))


@pytest.mark.parametrize(
    ("build", "squared"),
    [
        (families.root_system_e6, 3 / 8),
        (families.root_system_e7, 1 / 3),
        (families.coxeter_todd, 3 / 8),
        (families.barnes_wall, 1 / 3),
        (lambda: families.signed_weight_vectors(13, 3), 3 / 13),
    ],
)
def test_the_cosine_vector_attains_the_stated_value(build, squared):
    made = build()
    assert made.cosine_measure == pytest.approx(squared**0.5, abs=1e-15)
    assert (made.cosine_vector @ made.matrix).max() == pytest.approx(squared**0.5, abs=1e-14)


def test_leech_claims_no_value():
    made = families.leech()
    assert made.cosine_measure is None and made.cosine_vector is None


def test_e7_agrees_with_qhull():
    roots = families.root_system_e7()
    assert by_qhull(roots.matrix) == pytest.approx(roots.cosine_measure, rel=1e-12)


@pytest.mark.parametrize("n", [1, 2, 5])
def test_the_grid_is_every_nonzero_ternary_vector(n):
    listed = sorted(map(tuple, np.sign(families.ternary_grid(n).matrix.T)))
    assert listed == [one for one in itertools.product([-1, 0, 1], repeat=n) if any(one)]


@pytest.mark.parametrize(
    ("n", "weight", "count"),
    [(3, 1, 6), (3, 2, 12), (4, 2, 24), (5, 2, 40), (5, 3, 80), (4, 4, 16)],
)
def test_weight_vectors_agree_with_qhull(n, weight, count):
    made = families.signed_weight_vectors(n, weight)
    assert made.matrix.shape == np.unique(made.matrix, axis=1).shape == (n, count)
    assert by_qhull(made.matrix) == pytest.approx(made.cosine_measure, rel=1e-12)
    assert (made.cosine_vector @ made.matrix).max() == pytest.approx(made.cosine_measure)
