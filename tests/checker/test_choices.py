"""The rule `choices`. Margins are seen by making U, or LAPACK's error, large."""

import itertools
import math
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.linalg import norm

from cmbench.checker import Refused, choices
from tests.checker.forger_choices import balancing, near_product, step_for
from tests.checker.helpers import Stopwatch, U, checked, exact, plain, proves
from tests.oracles import by_qhull, cross

# The slacks' product is (1 - x^2) / 4, so the form is 1 + x^2.
LINE = [[1.0], [-1.0]]
ON_LINE = {
    "rule": "choices",
    "blocks": [[0, 1]],
    "weights": [0.5, 0.5],
    "multipliers": [8],
    "gamma": 3,
    "rho": 1.01,
}


def blurred(widths=(2, 1, 2), noise=0.03, seed=0):
    rows = near_product(widths, 0.2, noise, np.random.default_rng(seed)).T
    blocks = np.split(np.arange(len(rows)), np.cumsum(np.add(widths, 1))[:-1])
    return rows, plain(step_for(rows, blocks, balancing(rows, blocks), 1.0))


def all_choices(widths):
    return np.array([*map(np.hstack, itertools.product(*(np.eye(w + 1, w) for w in widths)))])


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("widths", [(3,), (1, 1, 1), (2, 1, 2)])
@pytest.mark.parametrize("noise", [0, 1e-6, 0.03])
def test_choices_prove_the_truth_and_no_more(widths, noise):
    rows, step = blurred(widths, noise)
    truth = by_qhull(rows.T)
    assert truth - 1e-9 < proves(rows, step | {"rho": truth**-2 * (1 + 1e-9)}) < truth
    with pytest.raises(Refused, match="may exceed"):
        proves(rows, step | {"rho": truth**-2 * (1 - 1e-13)})


@pytest.mark.parametrize("rho", [4.0, 2.0**100])
def test_choices_charge_for_the_root_and_the_weighting(rho):
    assert proves(LINE, ON_LINE | {"rho": rho}) == (1 - 4 * U) / rho**0.5 - 2 * U


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"blocks": [[0], [1]]}, "do not fill"),
        ({"blocks": [[0, 1, 2], []]}, "do not fill"),
        ({"blocks": [[0, 1], [2]]}, "do not fill"),
        ({"blocks": [[0, 1, 2]]}, "do not fill"),
        ({"blocks": [[0, 0]]}, "repeated"),
        ({"blocks": [[0, -1]]}, "out of range"),
        ({"blocks": []}, "empty"),
        ({"blocks": ["01"]}, "something else"),
        ({"blocks": [[0, True]]}, "something else"),
        ({"blocks": [0, 1]}, "malformed"),
        ({"blocks": None}, "malformed"),
        ({"blocks": [[2, 0]]}, "not independent"),
        ({"blocks": [[0, 2]]}, "too far"),
        ({"blocks": [[3, 0]]}, "malformed|too far"),
        ({"blocks": [[4, 0]]}, "malformed|too far|not independent"),
        ({"weights": [1.5, -0.5]}, "not positive"),
        ({"weights": [1, 1e-31]}, "not positive"),
        ({"weights": [1e75, 1e75]}, "too far|malformed"),
        ({"weights": [0.65, 0.65]}, "may all vanish"),
        ({"weights": [1]}, "wrong length"),
        ({"multipliers": [8, 8]}, "wrong length"),
        ({"multipliers": [3]}, "positive definite"),
        ({"multipliers": [-8]}, "positive definite"),
        ({"multipliers": [4e15], "gamma": 2e15}, "too large for their rounding"),
        ({"gamma": -3}, "positive definite"),
        ({"gamma": "3"}, "something else"),
        ({"rho": 1e76}, "too large"),
        *(({"rho": rho}, "may exceed") for rho in (1, 1e-320, 0, -1)),
    ],
)
def test_choices_are_refused(change, fault):
    claim = {"normalize": False, "exponent": 0, "vector": [1], "value": 1, "lower_bound": 0.5}
    with pytest.raises(Refused, match=fault):
        checked([[1, -1, 0, 1e-160, 1e-310]], **claim, proof=ON_LINE | {"rho": 0.99} | change)


def test_choices_refuse_a_block_whose_slacks_may_vanish():
    step = {"blocks": [[i, 16 + i] for i in range(16)], "weights": [0.5] * 32}
    step["weights"][0] = step["weights"][16] = 0.42
    with pytest.raises(Refused, match="may all vanish"):
        proves(cross(16).T, ON_LINE | step)


@pytest.mark.parametrize(("name", "fault"), [("inv", "too far"), ("cholesky", "too large")])
def test_choices_refuse_nan_from_lapack(monkeypatch, name, fault):
    monkeypatch.setattr(np.linalg, name, lambda matrix: np.full(matrix.shape, np.nan))
    with pytest.raises(Refused, match=fault):
        proves(LINE, ON_LINE)


def test_choices_charge_for_their_sums_and_inverse(monkeypatch):
    rows, step = blurred()
    inverse, conditions = np.linalg.inv, {}
    monkeypatch.setattr(np.linalg, "inv", lambda matrix: 1.001 * inverse(matrix))
    monkeypatch.setattr(choices, "U", 1e-6)
    product = choices._Product(rows, step)
    rounding = 4 * 12e-6 * (1.001 * norm(product.slacks) * 8**0.5 + 1)
    stretch = choices._norm(product.back[:, 1:])
    assert product.leak == close(choices._norm(product.excess) + rounding)
    assert product.slip == close(1.001 * (0.001 * 6**0.5 + 2 * rounding * norm(product.back)))
    assert product.shrink == close(stretch * product.leak + product.slip)

    # Lengthen only the rows of R, to either side of the point where a block's slacks may vanish.
    longest = (1.001 * norm(product.back[:, 0]) + stretch * 3**0.5) / (1 - product.shrink)
    monkeypatch.setattr(choices, "require", lambda holds, fault: conditions.update({fault: holds}))
    for side in (-1e-9, 1e-9):
        widest = np.array([0, 0.99 / longest - rounding + side])
        monkeypatch.setattr(np.linalg, "norm", lambda a, axis=0, w=widest: w if axis else norm(a))
        choices._Product(rows, step)
        assert conditions["a block's slacks may all vanish"] == (side < 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_choices_charge_for_their_factor(monkeypatch, sign):
    rows, step = blurred()
    product, wrong = choices._Product(rows, step), np.tril(np.cos(np.arange(36) * 2).reshape(6, 6))
    monkeypatch.setattr(np.linalg, "cholesky", lambda _: wrong)
    monkeypatch.setattr(choices, "U", 1e-3)
    mu, slacks = sign * step["multipliers"][0], product.slacks
    factor, doubt = choices._factor(product, 7.0, step | {"multipliers": [mu] * 7})
    block = np.repeat([0, 1, 2], [3, 2, 3])
    pairs = (block[:, None] == block) - np.eye(8)
    rebuilt, spread = factor @ product.forth, abs(factor) @ abs(product.forth)
    error = np.diag([7, *[-1] * 5]) - mu / 2 * slacks.T @ pairs @ slacks - rebuilt.T @ rebuilt
    sizes = np.diag([7, *[1] * 5]) + abs(mu) / 2 * abs(slacks).T @ pairs @ abs(slacks)
    assert doubt == close(1.001 * (norm(error) + 4 * 12e-3 * norm(sizes + spread.T @ spread)))


def test_choices_widen_their_ellipsoid(monkeypatch):
    factor, asked = np.array([[1.0, 0], [-2, 3]]), []
    monkeypatch.setattr(choices, "U", 1e-3)
    monkeypatch.setattr(choices, "_Product", lambda *_: SimpleNamespace(leak=0.1, sizes=2))
    monkeypatch.setattr(choices, "_factor", lambda *_: (factor, 0.25))
    monkeypatch.setattr(choices, "_choices_within", lambda *given: asked.append(given[2]) or [])
    proves(LINE, ON_LINE)
    most = 3.25 / 0.75 * 1.008
    radius = (most - 1.01) ** 0.5 + choices._norm(factor[:, 1:]) * 0.1 * (most + 1) ** 0.5
    assert asked == [close((radius + 4 * 6e-3 * (radius + 1.001 * 26**0.5)) ** 2)]


def test_choices_bound_each_vertex_closely():
    rows, step = blurred()
    product, every = choices._Product(rows, step), all_choices([2, 1, 2])
    squares = [
        norm(np.linalg.solve(np.delete(rows, loose, 0), np.ones(5))) ** 2
        for loose in itertools.product(*step["blocks"])
    ]
    for chosen, square in zip(every, squares, strict=True):
        assert square < product.largest_square(chosen[None]) < square * (1 + 1e-9)
    assert product.largest_square(every) == close(max(squares))


def test_choices_charge_for_an_unfinished_iteration():
    product = choices._Product(np.array(LINE), ON_LINE)
    product.slip = 1.0  # The first move, from 0 to (1, -1), then ends it.
    assert product.largest_square(np.ones((1, 1))) == close((1 + 2 * (2**0.5 + 2)) ** 2)
    product.slip = 0.01
    assert product.largest_square(np.ones((1, 1))) == close((1 + 0.04 * (2**0.5 + 1)) ** 2)


def test_choices_iterate_until_every_vertex_has_settled():
    product = choices._Product(np.array(LINE), ON_LINE | {"weights": [0.45, 0.5]})
    product.back += [[0, 0], [-0.5, 0]]
    both = np.array([[0.0], [1.0]])  # The first settles at once, and the second is farther.
    assert product.largest_square(both) == close(product.largest_square(both[1:]))


@pytest.mark.parametrize("batch", [1, 30, 200_000])
def test_choices_are_all_listed(monkeypatch, batch):
    monkeypatch.setattr(choices, "_BATCH", batch)
    widths, every = np.array([2, 1, 3, 2]), all_choices([2, 1, 3, 2])
    factor = np.tril(np.random.default_rng(0).integers(-4, 5, (9, 9))).astype(float)
    squares = np.square(factor[:, 0] + every @ factor[:, 1:].T).sum(axis=1)
    for square in np.sort(squares)[[0, 20, -1]]:
        listed = np.vstack([*choices._choices_within(factor, widths, square, clock := Stopwatch())])
        assert sorted(listed.tolist()) == sorted(every[squares <= square].tolist())
        assert clock.ticks > len(widths)


def test_choices_of_a_wide_block_do_not_wrap_round():
    listed = choices._choices_within(np.eye(301), np.array([300]), 9.0, Stopwatch())
    assert len({row.tobytes() for batch in listed for row in batch}) == 301


@pytest.mark.parametrize("widths", [[1] * 100, [1] * 9 + [60]], ids=["deep", "wide"])
def test_choices_wait_in_smaller_batches_when_there_are_many(monkeypatch, widths):
    monkeypatch.setattr(choices, "_BATCH", 20_000)
    monkeypatch.setattr(choices, "_DEEP", 10 if len(widths) > 10 else 400)
    monkeypatch.setattr(choices, "_WIDE", 4)
    factor = np.eye(sum(widths) + 1)
    tracemalloc.start()
    try:
        next(choices._choices_within(factor, np.array(widths), math.inf, Stopwatch()))
        assert tracemalloc.get_traced_memory()[1] < 2.5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("scale", [0, 1e-170, 1e-140, 1, 1e70])
def test_choices_bound_their_norms(scale):
    for matrix in (np.random.default_rng(0).standard_normal((7, 5)), np.eye(9), np.ones((3, 1))):
        assert exact(choices._size(scale * matrix)) ** 2 > (exact(scale * matrix) ** 2).sum()
        if scale > 1e-150:
            assert 1 < choices._norm(scale * matrix) / (scale * norm(matrix, 2)) < 1.02
