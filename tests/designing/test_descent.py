"""The groups, their layouts, and the depth that a descent believes in."""

import math

import numpy as np
import pytest
from scipy.spatial import KDTree

from cmbench.designing.descent import Descent, Stage
from cmbench.designing.descent.mesh import signature
from cmbench.designing.symmetry import Catalogue, plain_layout
from tests.oracles import by_qhull, spanning_set


def layouts(n, k, opposites, count):
    rng, catalogue = np.random.default_rng(n + k), Catalogue(n, opposites)
    while count:
        for symmetry in catalogue.draw(rng)[:1]:
            if counts := symmetry.random_counts(k, rng):
                layout, count = symmetry.layout(counts), count - 1
                yield layout, layout.seeds(rng.standard_normal((layout.free, n)))


@pytest.mark.parametrize(
    ("n", "k", "opposites"),
    [(3, 7, False), (3, 62, False), (4, 9, False), (4, 24, True), (5, 16, False)],
)
def test_a_descent_keeps_its_symmetry_and_knows_its_deepest_hole(n, k, opposites):
    descent, spanned = Descent(n, k, np.zeros(1, np.int64)), 0
    for layout, seeds in layouts(n, k, opposites, 60):
        if not descent.relax(layout.orbits, seeds, Stage(False, 4, 50, 0.0), anew=True):
            continue
        points, spanned = descent.points, spanned + 1
        images = np.vstack([points @ layout.orbits.group[-1].T, -points if opposites else points])
        assert len(points) == k and KDTree(points).query(images)[0].max() < 1e-6
        believed = 1 / math.sqrt(1 + math.exp(descent.worst))
        assert believed == pytest.approx(by_qhull(points.T), abs=1e-7)
    assert spanned >= 5


def test_a_facet_that_nearly_holds_the_origin_is_not_overlooked():
    rows = np.vstack([np.eye(4)[:3], -np.eye(4)[:3], np.eye(4)[3]])
    rows[:6, 3] = -3e-8
    orbits = plain_layout(7, False, np.empty((0, 4))).orbits
    descent = Descent(4, 7, np.zeros(1, np.int64))
    assert descent.relax(orbits, rows, Stage(False, 2, 0, 0.0), anew=True)
    assert math.exp(-descent.worst / 2) == pytest.approx(3e-8, rel=1e-3)


def test_a_step_that_loses_the_origin_is_not_mended_by_flips():
    orbits = plain_layout(4, False, np.empty((0, 3))).orbits
    descent, look = Descent(3, 4, np.zeros(1, np.int64)), Stage(False, 2, 0, 0.0)
    rows = np.array([[1, 0, 1], [-1, 0, 1], [0, 1, -0.1], [0, -1, -0.1]])
    assert descent.relax(orbits, rows, look, anew=True)
    rows[2:, 2] = 0.1
    assert not descent.relax(orbits, rows, look)


def test_a_signature_tells_meshes_apart_whatever_the_order_of_the_points():
    orbits = plain_layout(30, False, np.empty((0, 3))).orbits
    descent, signatures = Descent(3, 30, np.zeros(1, np.int64)), []
    for matrix in spanning_set(3, 30, 0), spanning_set(3, 30, 0)[:, ::-1], spanning_set(3, 30, 1):
        assert descent.relax(orbits, matrix.T.copy(), Stage(False, 2, 0, 0.0), anew=True)
        signatures.append(signature(descent._desk.mesh.hull, descent._desk.labels, 0))
    assert signatures[0] == signatures[1] != signatures[2]
