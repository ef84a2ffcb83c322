"""The rule `triangles`."""

import numpy as np
import pytest

from cmbench.checker import Refused, triangles
from tests.checker.forger_questions import pack, pack_indices
from tests.checker.helpers import Stopwatch, U, exact, plain, proves
from tests.oracles import cross

SQUARE = cross(2).T
# Here |x|^2 = 3|y|^2 - ab - ac - bc for y = Dx = (a, b, c), so its largest value is 10. The squares
# alone prove no less than 10.5.
FORM = 3.5 * np.eye(3) - 0.5
SKEWED = np.linalg.inv(np.linalg.cholesky(FORM).T)
BOTH = np.vstack([SKEWED, -SKEWED])


def leaf(rho, squares, corners=(), weights=()):
    packed = pack_indices(corners, 2 * len(squares) + 2), pack(weights, "<f8")
    return {"rho": rho, "squares": squares, "corners": packed[0], "multipliers": packed[1]}


def split(row, threshold):
    return {"split": row, "threshold": threshold}


def paired(*nodes, m=2):
    return {
        "rule": "triangles",
        "rows": np.arange(m),
        "opposites": m + np.arange(m),
        "nodes": nodes,
    }


WHOLE = leaf(2.01, [1.001, 1.001])
# These bound x^2 by its secant on [0, 1], on [0, 1/2] and on [1/2, 1], with room to spare.
HALF, INNER, OUTER = leaf(2.01, [0.5, 1.001]), leaf(1.26, [1 / 8, 1.001]), leaf(2.01, [0.25, 1.001])


@pytest.mark.parametrize(
    "nodes",
    [[WHOLE], [split(0, 0), HALF], [split(0, 0), split(0, 0.5), INNER, OUTER]],
    ids=["leaf", "mirror", "halves"],
)
def test_the_worst_leaf_is_proved(nodes):
    assert proves(SQUARE, paired(*nodes)) == (1 - 4 * U) / 2.01**0.5


@pytest.mark.parametrize("corners", [[2, 4, 6], [7, 3, 5]])
def test_a_triangle_proves_what_the_squares_cannot(corners):
    assert proves(BOTH, paired(leaf(10.01, [3.001] * 3, corners, [1]), m=3)) > 10.02**-0.5
    with pytest.raises(Refused, match="semidefinite"):
        proves(BOTH, paired(leaf(9.99, [3.001] * 3, corners, [1]), m=3))


def test_a_corner_has_its_own_sign():
    flipped = BOTH * np.array([1, -1, 1] * 2)[:, None]
    assert proves(flipped, paired(leaf(10.01, [3.001] * 3, [2, 5, 6], [1]), m=3)) > 10.02**-0.5
    with pytest.raises(Refused, match="semidefinite"):
        proves(flipped, paired(leaf(10.01, [3.001] * 3, [2, 4, 6], [1]), m=3))


@pytest.mark.parametrize(
    ("step", "fault"),
    [
        (paired(leaf(2, [1.001, 1.001])), "semidefinite"),
        (paired(leaf(99, [0.999, 1.001])), "semidefinite"),
        (paired(split(0, 0), split(0, 0.5), INNER, INNER), "semidefinite"),
        (paired(split(0, 0), split(0, 0.5), OUTER, INNER), "semidefinite"),
        (paired(leaf(-1, [1.001, 1.001])), "not positive"),
        (paired(leaf(9, [2, -1])), "negative"),
        (paired(leaf(9, [2, 2], [0, 0, 0], [-1e-9])), "negative"),
        (paired(leaf(9, [2, 2], [0, 2], [0.1])), "pair up"),
        (paired(leaf(9, [2, 2], [0, 2, 6], [0.1])), "out of range"),
        (paired(leaf(9, [2])), "wrong length"),
        (paired(), "cut short"),
        (paired(split(0, 1e-9), HALF), "cut short"),
        (paired(split(0, 0), split(1, 0), leaf(9, [1, 1])), "cut short"),
        (paired(WHOLE, WHOLE), "past its end"),
        (paired(split(0, 1), WHOLE, WHOLE), "not inside"),
        (paired(split(0, 0), split(0, 1e-31), WHOLE, WHOLE), "not inside"),
        (paired(split(0, 0.5), split(0, 0), split(0, -1e-31)), "not inside"),
        (paired(split(2, 0), WHOLE), "out of range"),
        (paired(WHOLE) | {"opposites": [2]}, "pair up"),
    ],
)
def test_a_false_step_is_refused(step, fault):
    with pytest.raises(Refused, match=fault):
        proves(SQUARE, step)


def test_too_many_pairs_are_refused(monkeypatch):
    monkeypatch.setattr(triangles, "_MOST_PAIRS", 1)
    with pytest.raises(Refused, match="too many"):
        proves(SQUARE, paired(WHOLE))


def test_the_worst_opposite_is_charged_for():
    rows = SQUARE * np.array([1, 1, 1, 0.99])[:, None]
    assert proves(rows, paired(WHOLE)) == pytest.approx(2.01**-0.5 - 0.01001, rel=1e-12)


def test_the_clock_is_looked_at():
    triangles.bound(SQUARE, plain(paired(split(0, 0), HALF)), clock := Stopwatch())
    assert clock.ticks == 2


def test_the_cube_takes_each_interval_to_minus_one_and_one():
    cube = triangles._cube(np.eye(2), ends := np.array([[0.25, -1], [0.75, -0.5]]))
    assert cube @ [1, *ends[0]] == pytest.approx([1, -1, -1])
    assert cube @ [1, *ends[1]] == pytest.approx([1, 1, 1])


def test_the_cube_holds_its_box_in_spite_of_rounding():
    ends = np.sort(np.random.default_rng(0).uniform(-1, 1, (2, 200)) ** 3, axis=0)
    ends[1, ::2] = ends[0, ::2] + 3 * np.spacing(np.abs(ends[0, ::2]))  # The centre is rounded.
    centre, cube = ends.mean(axis=0), triangles._cube(np.ones((200, 1)), ends)
    assert (np.abs(exact(ends) - exact(centre)) * exact(cube[1:, 1]) <= 1).all()


def test_the_sizes_and_roundings_of_a_leaf_allow_for_cancellation(monkeypatch):
    asked = []
    monkeypatch.setattr(triangles, "squared_radius", lambda *given: asked.extend(given))
    triangles._leaf(np.eye(3), plain(leaf(9, [3, 5], [0, 2, 4, 0, 3, 4], [2, 4])))
    _, form, sizes, _, roundings = asked
    assert form.tolist() == [[14, -1, 3], [-1, -3, -1], [3, -1, -5]]
    assert sizes.tolist() == [[14, 3, 3], [3, 3, 3], [3, 3, 5]] and roundings == 6


def test_each_multiplier_of_an_entry_adds_to_the_margin():
    def with_idle(count):
        return paired(leaf(2 + 800 * U, [1 + 200 * U] * 2, [0, 2, 4] * count, [0] * count))

    assert proves(SQUARE, with_idle(0)) > 0.7
    with pytest.raises(Refused, match="semidefinite"):
        proves(SQUARE, with_idle(100))
