"""The rules `signs` and `ellipsoid`, which both rest on Cholesky's method."""

import itertools
import math
import tracemalloc

import numpy as np
import pytest

from cmbench.checker import Refused, signs
from cmbench.checker.guards import strict_arithmetic
from tests.checker.helpers import Stopwatch, U, checked, plain, proves
from tests.oracles import cross

# The basis's inverse is [[2, -2], [0, 2]], so the signs (1, 1) give 4 and (1, -1) give 20.
BASIS = np.array([[0.5, 0.5], [0, 0.5]])
RHOMBUS = np.vstack([BASIS, -BASIS])


def leaf(rho, *multipliers, order=None):
    order = range(len(multipliers)) if order is None else order
    return {"rho": rho, "order": list(order), "multipliers": multipliers}


def paired(*nodes, n=2):
    return {"rule": "signs", "rows": np.arange(n), "opposites": n + np.arange(n), "nodes": nodes}


SPLIT, WHOLE = {"split": 1}, leaf(20.001, 9, 13)


@pytest.mark.parametrize(
    "nodes",
    [[WHOLE], [leaf(20.001, 5, 99, order=[1, 0])], [SPLIT, leaf(4.001, 5), leaf(20.001, 21)]],
)
def test_signs_prove_their_worst_leaf(nodes):
    assert proves(RHOMBUS, paired(*nodes)) == pytest.approx(20.001**-0.5, rel=1e-13)


@pytest.mark.parametrize(
    ("step", "fault"),
    [
        (paired(leaf(20, 9, 13)), "may exceed"),
        (paired(leaf(-1, 9, 13)), "may exceed"),
        (paired(leaf(19, 1e18, 1e18)), "may exceed"),
        (paired(SPLIT, leaf(4.001, 5), leaf(4.001, 21)), "may exceed"),
        (paired(leaf(19, 5, 9)), "positive definite"),
        (paired(leaf(19, 9, 13, order=[0])), "leaves out"),
        (paired(leaf(19, 9, 13, order=[0, 0])), "repeated"),
        (paired(), "cut short"),
        (paired(SPLIT, leaf(4.001, 5)), "cut short"),
        (paired(WHOLE, WHOLE), "past its end"),
        (paired({"split": 0}, WHOLE, WHOLE), "fixed twice"),
        (paired(WHOLE) | {"rows": [0], "opposites": [2]}, "n pairs"),
        (paired(WHOLE) | {"opposites": [2]}, "pair up"),
        (paired(WHOLE) | {"rows": [0, 2]}, "are no basis"),
        (paired(WHOLE) | {"rows": [0, 0]}, "repeated"),
    ],
)
def test_signs_are_refused(step, fault):
    with pytest.raises(Refused, match=fault):
        proves(RHOMBUS, step)


def test_signs_charge_for_the_worst_opposite():
    rows = RHOMBUS + np.outer([0, 0, 0, 1], [0.01, 0])
    assert proves(rows, paired(WHOLE)) == pytest.approx(20.001**-0.5 - 0.01001, rel=1e-12)


def test_signs_charge_for_their_inverse(monkeypatch):
    monkeypatch.setattr(signs, "_squared_radius", lambda *_: 1.0)
    # Here |B||E| is [[1, 2], [0, 1]] in each case.
    for flip in ([1, 1], [1, -1]):
        assert proves(RHOMBUS * flip, paired(WHOLE)) == 1 - (4 * 3 + 8) * U
    monkeypatch.setattr(np.linalg, "inv", lambda _: np.array([[2, -2], [0, 2]]) * 0.999)
    assert proves(RHOMBUS, paired(WHOLE)) == pytest.approx(1 - 1.001e-3, rel=1e-12)
    for wrong in (0.9, np.nan):
        monkeypatch.setattr(np.linalg, "inv", lambda _, wrong=wrong: np.eye(2) * wrong)
        with pytest.raises(Refused, match="too near"):
            proves(RHOMBUS, paired(WHOLE))


def test_signs_allow_for_underflow_in_the_opposites(monkeypatch):
    monkeypatch.setattr(signs, "_squared_radius", lambda *_: math.inf)
    assert proves([[1e-170], [0]], paired(leaf(1, 2), n=1)) <= -1e-170


@pytest.mark.parametrize("error", [0.0, -0.125])
@pytest.mark.parametrize("sign", [1, -1])
def test_signs_charge_for_their_factor(monkeypatch, error, sign):
    """With no error the factor is exact. As sum(mu) is rho, the search is for the doubt alone."""
    asked, factor = [], np.array([[1.0 + error, 0], [2 * sign, 2]])
    monkeypatch.setattr(np.linalg, "cholesky", lambda _: factor.T[::-1, ::-1])
    monkeypatch.setattr(signs, "_some_signs_reach", lambda _, square, __: asked.append(square))
    edges = np.array([[2.0 * sign, -2.0], [0, 2]])
    signs._squared_radius(edges, np.array([1.0, 0]), plain(leaf(21, 9, 12)), Stopwatch())
    doubt = 1.001 * (1 - (1 + error) ** 2) + 24 * U * (20 + (1 + error) ** 2 + 16 + 21)
    assert asked == [pytest.approx(doubt, abs=16 * U, rel=0)]


def test_signs_refuse_a_factor_that_overflows():
    """Each pivot is 2^-14 until the last, which some LAPACKs make NaN. The measure is 0.008."""
    n = 64
    edges = 8 * (np.eye(n) + np.eye(n, k=1))
    basis, pivot = np.linalg.inv(edges), 2.0**-14
    mu = np.square(edges).sum(axis=0) + pivot + (np.arange(n) != 1) * 64**2 / pivot
    step = paired(leaf(1.0, *mu, order=[0, *range(n - 1, 0, -1)]), n=n)
    with np.errstate(all="ignore"), pytest.raises(Refused, match=r"overflow|positive definite"):
        proves(np.vstack([basis, -basis]), step)


@pytest.mark.parametrize("length", [1e-100, 1e-160, 1e-310])
def test_signs_refuse_short_rows_whose_products_overflow(length):
    matrix = np.hstack([RHOMBUS.T * length, [[1], [0]]])
    claim = {"lower_bound": 0.1, "value": 1, "vector": [1, 0], "proof": paired(WHOLE)}
    with pytest.raises(Refused, match=r"overflow|definite|basis"):
        checked(matrix, normalize=False, exponent=0, **claim)


@pytest.mark.parametrize("batch", [1, 400_000])
@pytest.mark.parametrize("m", [1, 2, 6, 7, 12])
def test_signs_are_all_searched(monkeypatch, m, batch):
    monkeypatch.setattr(signs, "_BATCH", batch)
    every = np.array(list(itertools.product([1, -1], repeat=m)))
    for seed in range(4):
        factor = np.tril(np.random.default_rng(seed).integers(-9, 10, (m, m))).astype(float)
        least = np.square(every @ factor.T).sum(axis=1).min()
        assert signs._some_signs_reach(factor, least, clock := Stopwatch())
        assert not signs._some_signs_reach(factor, least - 0.5, Stopwatch())
        assert clock.ticks > 0


def test_signs_wait_in_smaller_batches_when_the_search_is_deep(monkeypatch):
    monkeypatch.setattr(signs, "_BATCH", 20_000)
    monkeypatch.setattr(signs, "_DEEP", 10)
    factor = np.eye(100)
    tracemalloc.start()
    try:
        assert signs._some_signs_reach(factor, 100.0, Stopwatch())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2e6


SQUARE = cross(2).T


def dikin(singular, weights=(1, 1, 1, 1)):
    return {"rule": "ellipsoid", "weights": weights, "singular": singular}


def test_the_ellipsoid_gives_its_bound_less_the_rounding():
    assert proves(SQUARE, dikin(1.0)) == (1 - 2 * 14 * U * 4) / 6
    assert proves(SQUARE, dikin(2.0, [2, 2, 1, 2])) == pytest.approx(1 / (7 + 13**0.5), rel=1e-12)


def test_the_ellipsoid_needs_room_for_forming_and_factorising():
    """The scaled matrix is (2 - s^2) / (2 + s^2) times I, and the margin is 24 U + 18 U."""
    assert proves(SQUARE, dikin(2**0.5 * (1 - 46 * U))) > 0.23
    with pytest.raises(Refused, match="too large"):
        proves(SQUARE, dikin(2**0.5 * (1 - 38 * U)))


@pytest.mark.parametrize(
    ("rows", "step", "fault"),
    [
        (SQUARE, dikin(1.0, [1, -1, 1, -1]), "negative"),
        (SQUARE, dikin(-1.0), "not positive"),
        (SQUARE, dikin(1e-162, [1e-162] * 4), "not positive"),
        (SQUARE, dikin(1.5), "too large"),
        (SQUARE, dikin(1.0, [0] * 4), "too large"),
        (SQUARE * [1, 0], dikin(1e-70), "too large"),
        (SQUARE, dikin(0.9, [1, 1, 0, 0]), "do not balance"),
        (np.eye(2, 100_000), dikin(1.0, [1, 1]), "too few vectors"),
    ],
)
def test_the_ellipsoid_is_refused(rows, step, fault):
    with pytest.raises(Refused, match=fault):
        proves(rows, step)


@pytest.mark.parametrize("step", [dikin(5.0), paired(leaf(1, 9, 13))], ids=["ellipsoid", "signs"])
def test_a_factor_that_holds_nan_proves_nothing(monkeypatch, step):
    monkeypatch.setattr(np.linalg, "cholesky", lambda _: np.array([[1, 0], [np.nan, np.nan]]))
    with strict_arithmetic(), pytest.raises(Refused, match=r"too large|overflow"):
        proves(SQUARE, step)
