"""Each rule proves what it should, refuses what it must, and keeps its margin."""

import math
from fractions import Fraction

import numpy as np
import pytest

from cmbench.checker import Refused
from cmbench.checker.axes import carried_over
from tests.checker.helpers import ENUMERATE, Stopwatch, U, exact, plain, proves
from tests.oracles import cross, spanning_set

SQUARE = cross(2).T


def hull(weights):
    return {"rule": "hull", "rows": np.arange(len(weights)), "weights": weights}


@pytest.mark.parametrize("scale", [1, 2.0**-1074, 1e70])
def test_hull_normalises_its_weights(scale):
    assert proves(np.eye(2), hull([scale, scale])) == pytest.approx(-(0.5**0.5), abs=2e-15)


def test_hull_wants_convex_weights():
    assert proves([[0.5], [1.0]], hull([1, 0])) == pytest.approx(-0.5)
    with pytest.raises(Refused, match="negative"):
        proves([[0.5], [1.0]], hull([2, -1]))
    with pytest.raises(Refused, match="all 0"):
        proves([[0.5], [1.0]], hull([0, 0]))


def test_hull_is_below_the_exact_bound():
    rng = np.random.default_rng(0)
    for scale in (1, 1e-170) * 10:
        rows, weights = scale * spanning_set(2, 3, rng.integers(1000)).T, rng.random(3)
        point = exact(weights) @ exact(rows) / exact(weights).sum()
        lower = proves(rows, hull(weights))
        assert lower < 0 and Fraction(lower) ** 2 >= point @ point
    # Rounding seldom comes near its worst case, so the margin is also held to its specification.
    assert proves(np.eye(60)[:1], hull([1])) == pytest.approx(-1 - 67 * U, abs=2 * U)


def test_subset_passes_on_only_its_rows():
    step = {"rule": "subset", "rows": [0, 1, 2, 3], "proof": ENUMERATE}
    assert proves(np.vstack([SQUARE, SQUARE @ [[0.6, 0.8], [-0.8, 0.6]]]), step) < 0.71


def line(rows, axis, coordinates=((1,), (-1,)), proof=ENUMERATE):
    return {"rows": rows, "axes": np.array([axis]).T, "coordinates": coordinates, "proof": proof}


def blocks(*parts):
    return {"rule": "blocks", "blocks": parts}


ACROSS, UP = line([0, 2], [1, 0]), line([1, 3], [0, 1])


def test_blocks_combine_and_are_charged_for_wrong_coordinates():
    assert proves(SQUARE, blocks(ACROSS, UP)) == pytest.approx(0.5**0.5, abs=1e-13)
    assert proves(SQUARE * [1, 0.5], blocks(ACROSS, UP)) == pytest.approx(0.5**0.5 - 0.5, abs=1e-6)


@pytest.mark.parametrize(
    ("parts", "fault"),
    [
        ([ACROSS], "fill the space"),
        ([ACROSS, line([1, 3], [1, 0])], "orthonormal"),
        ([ACROSS, line([1, 3], [0, 2])], "orthonormal"),
        ([ACROSS, line([0, 3], [0, 1])], "repeated"),
        ([ACROSS, line([1], [0, 1], [[1]], hull([1]))], "no positive bound"),
    ],
)
def test_blocks_are_refused(parts, fault):
    with pytest.raises(Refused, match=fault):
        proves(SQUARE, blocks(*parts))


def test_axes_are_charged_for_their_skew():
    # In R^1 the measure of these rows is their size, whatever the axis's length.
    for row, axis in ((0.5, 1 + 1e-7), (-0.5, 1 - 1e-7)):
        given = np.array([[row], [-abs(row)]])
        assert row - 2e-7 < carried_over(row * axis, given, np.eye(1) * axis, given * axis) <= row
    # Here the sign of what is left, and not that of the bound given, says which way skew hurts.
    short, axis = np.array([[0.0]]), np.array([[1 - 1e-7]])
    assert carried_over(0.0, short, axis, np.ones((1, 1))) < -(1 + 1e-6) * (1 + 1e-7)
    identity = np.eye(10)
    assert carried_over(0.5, identity, identity, identity) == pytest.approx(0.5 - 140 * U, abs=U)
    assert carried_over(0.0, identity, identity, identity) * 2**24 / U == pytest.approx(-140)


def test_axes_see_an_error_that_a_plain_product_rounds_away():
    rng = np.random.default_rng(0)
    for seed in range(5):
        rows, axes = spanning_set(4, 6, seed).T, np.linalg.qr(rng.normal(size=(4, 4)))[0]
        error = exact(rows) @ exact(axes) - exact(rows @ axes)
        moved = math.sqrt((error**2).sum(axis=1).max())
        assert moved <= -carried_over(0.0, rows, axes, rows @ axes) <= 1.01 * moved


def leaf(rho, multipliers, first=(0, 1), second=(2, 3)):
    return {"rho": rho, "first": first, "second": second, "multipliers": multipliers}


def relaxation(tree):
    return {"rule": "relaxation", "tree": tree}


def test_relaxation_proves_the_square():
    step = relaxation(leaf(2 + 1e-9, [0.5 + 1e-10] * 2))
    assert proves(SQUARE, step) == pytest.approx(0.5**0.5, abs=1e-9)
    assert 0.5 - 4 * U <= proves(SQUARE, relaxation(leaf(4.0, [0.75] * 2))) < 0.5


@pytest.mark.parametrize(
    ("tree", "fault"),
    [
        (leaf(2 - 1e-9, [0.5] * 2), "semidefinite"),
        (leaf(3.0, [0.5 - 1e-9] * 2), "semidefinite"),
        (leaf(1.0, [1, 1, -0.1, 0], [0, 1, 0, 0], [2, 3, 0, 1]), "negative"),
        (leaf(1e-300, [1, 1]), "not positive"),
        (leaf(4.0, [1, 1], [0, 1], [2]), "pair up"),
    ],
)
def test_relaxation_is_refused(tree, fault):
    with pytest.raises(Refused, match=fault):
        proves(SQUARE, relaxation(tree))


def test_relaxation_keeps_its_margin():
    # On [-1, 1], the multiplier 1 leaves rho - 2 in the corner, in units of rho + 2 = 4.
    # The margin there is 12 (1 + 0) U for forming the matrix, and 18 U for factorising it.
    def step(room):
        return relaxation(leaf(2 + 4 * room * U, [1.0], [0], [1]))

    assert proves([[1], [-1]], step(40)) == pytest.approx(0.5**0.5)
    with pytest.raises(Refused, match="semidefinite"):
        proves([[1], [-1]], step(27))


def test_relaxation_takes_the_worse_side_of_a_split():
    # On [-2, 1], cut at 0: x^2 <= 4 below, by x (x + 2) <= 0, and x^2 <= 1 above.
    rows = np.array([[1.0], [-0.5]])
    below, above = leaf(4.1, [2.0], [1], [2]), leaf(1.1, [1.0], [0], [2])
    tree = {"normal": [1], "threshold": 0, "below": below, "above": above}
    clock = Stopwatch()
    assert clock.bound(rows, plain(relaxation(tree))) == pytest.approx(4.1**-0.5)
    assert clock.ticks == 4
    mirrored = {"normal": [-1], "threshold": 0, "below": above, "above": below}
    assert proves(rows, relaxation(mirrored)) == pytest.approx(4.1**-0.5)
    for forged in ({"below": above}, {"above": below}, {"threshold": -1}):
        with pytest.raises(Refused, match="semidefinite"):
            proves(rows, relaxation(tree | forged))


def test_relaxation_trusts_no_factor_that_is_not_finite(monkeypatch):
    """Some LAPACKs carry NaN through without complaint."""
    monkeypatch.setattr(np.linalg, "cholesky", lambda form: np.array([[1, 0], [np.nan, np.nan]]))
    with pytest.raises(Refused, match="overflow"):
        proves(SQUARE, relaxation(leaf(4.0, [0.75] * 2)))


@pytest.mark.parametrize("length", [1.0, 1e-6, 1e-30])
def test_relaxation_and_enumeration_take_short_and_zero_rows(length):
    rows = np.vstack([SQUARE * length, [0, 0]])
    step = relaxation(leaf(2.01 / length**2, [0.501 / length**2] * 2))
    assert proves(rows, step) / length == pytest.approx(2.01**-0.5)
    assert proves(rows, ENUMERATE) / length == pytest.approx(0.5**0.5)
