import numpy as np
import pytest
from scipy.spatial import ConvexHull

import cmbench
from tests.oracles import by_projection, by_qhull


def on_arc(width, k, seed):
    angles = np.random.default_rng(seed).uniform(0, width, k) + seed
    return np.array([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("width", [2.0, 3.1, 3.5, 5.0, 2 * np.pi])
def test_many_vectors_in_the_plane(width, seed):
    matrix = on_arc(width, 60, seed)
    spans = cmbench.is_positive_spanning(matrix)
    truth = by_qhull(matrix) if spans else by_projection(matrix)
    result = cmbench.cosine_measure(matrix)
    assert result.status == "optimal" and result.value == pytest.approx(truth, abs=1e-6)
    assert cmbench.verify(matrix, result.certificate).lower_bound <= truth + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_vectors_inside_the_polygon_do_not_spoil_the_inradius(seed):
    matrix = on_arc(2 * np.pi, 60, seed) * np.random.default_rng(seed).uniform(0.01, 1, 60)
    truth = -ConvexHull(matrix.T).equations[:, -1].max()
    result = cmbench.cosine_measure(matrix, normalize=False)
    assert result.status == "optimal" and result.lower_bound <= truth <= result.value + 1e-14
