"""The rule `facets`: a listed surface around 0."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from cmbench.checker import Refused, facets, surface
from tests.checker.forger_facets import step_of
from tests.checker.helpers import Stopwatch, U, exact, plain, proves
from tests.oracles import by_qhull, cross, cube_vertices, spanning_set, unit

DIAMOND = cross(2).T
SIDES = [[0, 1], [1, 2], [2, 3], [3, 0]]


def on_the_circle(*degrees):
    return np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def hull_step(rows):
    hull = ConvexHull(rows)
    return step_of(rows, hull.simplices, hull.equations[:, :-1])


@pytest.mark.parametrize(("n", "k"), [(2, 5), (2, 40), (3, 12), (3, 200), (6, 14)])
def test_a_hull_proves_its_radius(n, k):
    matrix = spanning_set(n, k, 0)
    assert 0 < by_qhull(matrix) - proves(matrix.T, hull_step(matrix.T)) < 1e-14


def test_a_line_has_two_facets():
    rows = [[0.5], [-0.25], [1.0]]
    assert proves(rows, step_of(rows, [[2], [1]])) == pytest.approx(0.25)
    with pytest.raises(Refused, match="closed"):
        proves(rows, step_of(rows, [[2]]))
    with pytest.raises(Refused, match="do not surround"):
        proves(rows, step_of(rows, [[2], [0]]))


def test_a_triangulation_may_hold_flat_simplices():
    rows = unit(cube_vertices(5)).T
    assert (np.abs(np.linalg.det(rows[ConvexHull(rows).simplices])) < 1e-12).any()
    assert proves(rows, hull_step(rows)) == pytest.approx(5**-0.5)


@pytest.mark.parametrize("extra", [0, 40], ids=["few rows", "many rows"])
def test_the_lowest_corner_counts_whatever_the_normal(extra):
    rows = np.vstack([DIAMOND, np.zeros((extra, 2))])
    normals = np.array([[3.0, 4], [-1, 1], [-1, -1], [1, -1]])
    for scale in (1, 1e-200, 1e200):
        assert proves(rows, step_of(rows, SIDES, scale * normals)) == pytest.approx(0.6)
    for wrong in ([1, 0], [-1, -1], [0, 0]):
        with pytest.raises(Refused, match="clear of 0"):
            proves(rows, step_of(rows, SIDES, [wrong, *normals[1:]]))


@pytest.mark.parametrize("extra", [0, 40], ids=["few rows", "many rows"])
def test_heights_allow_for_rounding(extra):
    rng = np.random.default_rng(0)
    rows, normals = rng.standard_normal((4 + extra, 4)), rng.standard_normal((200, 4))
    simplices = np.tile(np.arange(4), (200, 1))
    truth = (exact(normals) @ exact(rows[:4]).T).min(axis=1)
    assert (exact(facets._heights(rows, simplices, normals)) <= truth).all()


def test_the_bound_allows_for_the_normals_length(monkeypatch):
    monkeypatch.setattr(facets, "_heights", lambda *_: np.full(4, 0.5))
    assert 2 * Fraction(proves(DIAMOND, step_of(DIAMOND, SIDES))) ** 2 <= 1 - 6 * Fraction(U)


def test_a_surface_with_a_gap_is_refused():
    with pytest.raises(Refused, match="closed"):
        proves(DIAMOND, step_of(DIAMOND, SIDES[:3]))


@pytest.mark.parametrize(
    ("rows", "sides"),
    [
        (on_the_circle(0, 30, 60), [[0, 1], [1, 2], [2, 0]]),
        (DIAMOND, SIDES * 2),
        (on_the_circle(0, 144, 288, 72, 216), [[i, (i + 1) % 5] for i in range(5)]),
        (np.vstack([DIAMOND, DIAMOND / 9]), [*SIDES, *np.add(SIDES, 4)]),
        (np.vstack([DIAMOND / 9, DIAMOND]), [*SIDES, *np.add(SIDES, 4)]),
    ],
    ids=["beside 0", "twice", "a star", "inner last", "inner first"],
)
def test_a_surface_that_a_ray_meets_an_even_number_of_times_is_refused(rows, sides):
    with pytest.raises(Refused, match="do not surround"):
        proves(rows, step_of(rows, sides))


def test_a_surface_that_every_ray_grazes_is_refused():
    rows = np.array([[1.0, 0], [0.5, 0]])
    with pytest.raises(Refused, match="could not be shown"):
        proves(rows, step_of(rows, [[0, 1], [1, 0]], [[1, 0], [1, 0]]))


def test_one_doubtful_simplex_spoils_the_ray(monkeypatch):
    rows = np.vstack([DIAMOND, DIAMOND / 2, DIAMOND / 3])
    step = step_of(rows, [*SIDES, *np.add(SIDES, 4), *np.add(SIDES, 8)])
    assert proves(rows, step) == pytest.approx(0.5**0.5 / 3)
    monkeypatch.setattr(surface, "pierced", lambda _, corners, __: np.arange(len(corners)) > 0)
    with pytest.raises(Refused, match="could not be shown"):
        proves(rows, step)


def test_no_simplex_that_the_ray_meets_is_out_of_reach():
    rng = np.random.default_rng(0)
    for _ in range(200):
        rows, wall = rng.standard_normal((6, 2)), rng.standard_normal(2)
        corners = rows[:2]
        normals = np.linalg.solve(corners, [1.0, 1.0])[None]
        heights = facets._heights(rows, np.array([[0, 1]]), normals)
        ray = rng.uniform(1, 2, 2) @ corners
        for each in (wall, normals[0]):
            assert not facets._out_of_reach(rows, ray, each, normals, heights).any()


def test_a_wall_that_the_ray_leaves_behind_puts_nothing_out_of_reach():
    rows, ray, one = np.array([[1.0], [2.0]]), np.ones(1), np.ones((1, 1))
    assert not facets._out_of_reach(rows, ray, -ray, one, np.full(1, 0.5)).any()


def test_far_simplices_are_out_of_reach():
    normals, heights = np.array([[1.0, 1], [-1, 1], [-1, -1], [1, -1]]), np.ones(4)
    far = facets._out_of_reach(DIAMOND, np.array([2.0, 1]), normals[0], normals, heights)
    assert far.tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    ("exact_products", "error", "out"),
    [(0, 0.0, True), (1, 0.1, False), (2, 0.1, False), (3, 0.1, False), (4, 0.0, False)],
)
def test_reach_allows_for_each_error(monkeypatch, exact_products, error, out):
    """The hull's reach, the ray's speed and its product with the normal are each 1."""
    errors = np.eye(4)[exact_products % 4] * error
    products = iter([(np.ones(2), errors[1:3]), (np.ones(1), errors[3:])])
    monkeypatch.setattr(surface, "rough_product", lambda *_: next(products))
    one, height = np.ones((1, 1)), 1 + 4 * U if exact_products == 4 else 1.05
    assert facets._out_of_reach(one, one[0], one[0], one, np.array([height])).tolist() == [out]


def test_a_long_list_is_checked_in_batches_that_look_at_the_clock(monkeypatch):
    monkeypatch.setattr(facets, "_NUMBERS_AT_ONCE", 100)
    matrix, context = spanning_set(3, 50, 0), Stopwatch()
    bound = facets.bound(matrix.T, plain(hull_step(matrix.T)), context)
    assert bound == pytest.approx(by_qhull(matrix))
    assert context.ticks > 10


def test_a_flat_simplex_is_shaken_and_one_that_stays_flat_decides_nothing(monkeypatch):
    flat, rng = np.ones((1, 2, 2)), np.random.default_rng(0)
    assert np.isfinite(facets._inverses(flat, rng)).all()
    monkeypatch.setattr(facets, "_SHAKE", 0.0)
    assert np.isnan(facets._inverses(flat, rng)).all()
