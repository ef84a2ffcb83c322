"""The interval and the question: the set, the vector and the subspace."""

import numpy as np
import pytest

from cmbench.checker import Refused, claim, fingerprint
from cmbench.checker.subspace import tilt
from tests.checker.helpers import U, checked
from tests.oracles import cross

ROOT = 0.5**0.5
SQUARE = {"matrix": cross(2), "vector": [1, 1], "value": ROOT, "lower_bound": 0.7}
# The set's measure is 0, and within its first axis 1.
ON_A_LINE = {
    "matrix": cross(2)[:, :3],
    "vector": [1, 0],
    "value": 1.0,
    "lower_bound": 0.99,
    "subspace": {"axes": [[1], [0]], "coordinates": [[1], [0], [-1]]},
}


def test_a_claim_gives_its_interval():
    verdict = checked(**SQUARE)
    assert tuple(verdict) == (verdict.lower_bound, verdict.value) == (0.7, ROOT)
    assert (verdict.rules, verdict.subspace_dimension) == (("enumeration",), None)
    assert checked(**SQUARE | {"vector": [1, 0], "value": 1}).value == 1
    assert checked(**SQUARE | {"vector": [5e-324] * 2, "value": ROOT - 20 * U}).lower_bound == 0.7


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"set": {"sha256": fingerprint(2 * cross(2))}}, "another set"),
        ({"value": ROOT - 20 * U, "lower_bound": ROOT - 19 * U}, "above its value"),
        ({"value": ROOT - 28 * U}, "does not have its value"),
        ({"value": 0.8}, "does not have its value"),
        ({"vector": [1.58e-162] * 2, "value": 0.502631567431041, "lower_bound": 0}, "not have"),
        ({"vector": [0, 0]}, "vector is 0"),
        ({"vector": [1, 0], "value": 1, "lower_bound": ROOT}, "proves only"),
        ({"proof": {}}, "'rule' is missing"),
        ({"proof": []}, "malformed"),
        ({"spanning": [[1], [0]]}, "whole space"),
    ],
)
def test_a_claim_is_refused(change, fault):
    with pytest.raises(Refused, match=fault):
        checked(**SQUARE | change)


def test_a_claim_names_its_set_whatever_the_sign_of_0():
    assert fingerprint(np.array([[1, -0.0]])) == fingerprint(np.array([[1, 0.0]]))
    assert fingerprint(np.ones((1, 2))) != fingerprint(np.ones((2, 1)))
    assert fingerprint(np.ones((1, 2))) != fingerprint(-np.ones((1, 2)))


@pytest.mark.parametrize(
    ("proved", "most"), [(0.5, 0.5 - 4 * U), (-0.5, -0.5 - 4 * U), (0, -U), (-2, -1)]
)
def test_a_claim_allows_for_normalising(monkeypatch, proved, most):
    monkeypatch.setitem(claim.RULES, "enumeration", lambda *_: proved)
    assert checked(**SQUARE | {"lower_bound": most}).lower_bound == most
    with pytest.raises(Refused, match="proves only"):
        checked(**SQUARE | {"lower_bound": np.nextafter(most, 1)})


def test_a_claim_that_runs_out_of_memory_is_refused(monkeypatch):
    monkeypatch.setitem(claim.RULES, "enumeration", lambda *_: np.empty(2**55))
    with pytest.raises(Refused, match="memory"):
        checked(**SQUARE)


@pytest.mark.parametrize(
    "spanning", [None, [[-3], [0]], [[1e-300, 0, 2e300], [0, 0, 0]], [[1, 1], [0, 1e-14]]]
)
def test_a_subspace_may_be_spanned_in_any_way(spanning):
    verdict = checked(**ON_A_LINE, spanning=spanning)
    assert (*verdict, verdict.subspace_dimension) == (0.99, 1.0, 1)


def test_a_subspace_that_is_the_whole_space_is_the_plain_question():
    assert tuple(checked(**SQUARE, spanning=[[1, 1], [0, 1]])) == (0.7, ROOT)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"spanning": np.eye(2)}, "dimension 1, not 2"),
        ({"spanning": [[1], [1e-10]]}, "another subspace"),
        ({"vector": [1, 1e-11]}, "not in its subspace"),
        ({"subspace": {"axes": np.eye(2, 3), "coordinates": np.eye(3)}}, "more axes"),
        ({"matrix": [[1, 0, -0.6], [0, 1, 0.8]]}, "proves only"),
    ],
)
def test_a_subspace_is_refused(change, fault):
    with pytest.raises(Refused, match=fault):
        checked(**ON_A_LINE | change)


def test_a_subspace_that_is_slightly_off_widens_the_interval():
    angle, slope = 5e-12, np.array([0.6, 0.8])
    content = {
        "matrix": np.column_stack([slope, -slope]),
        "vector": [1, 0],
        "value": 0.6,
        "lower_bound": 0.6 - 1e-14,
        "subspace": {"axes": [[1], [0]], "coordinates": [[0.6], [-0.6]]},
    }
    for sign in (1, -1):
        lower, value = checked(**content, spanning=[[1], [sign * angle]])
        assert 0.6 - 1e-10 < lower <= 0.6 + sign * 0.8 * angle <= value < 0.6 + 1e-10
    outside = {"vector": [1, -9e-13], "value": 0.6 - 0.8 * 9e-13, "lower_bound": 0.5}
    assert checked(**content | outside).value >= 0.6
    # The rounding of that distance counts too, and a doubt under 1e-12 leaves the value alone.
    for distance, raised in ((5e-13 - 2 * U, True), (5e-13 - 4 * U, False)):
        outside |= {"vector": [1, -distance], "value": 0.6 - 0.8 * distance}
        assert (checked(**content | outside).value != outside["value"]) == raised


def test_a_subspace_with_a_nearly_dependent_basis_is_known_only_roughly():
    spanning = np.array([[1, 1], [0, 1e-9], [0, 1e-13]])
    assert 1e-4 < tilt(np.eye(3, 2), spanning) < 1e-3
    assert tilt(np.eye(3, 1), np.eye(3, 1)) == 9 * U


def test_a_subspace_gains_no_dimension_from_the_rounding_of_many_columns():
    spanning = np.array([np.ones(10_000), np.resize([2e-15, -2e-15], 10_000)])
    assert tilt(np.eye(2, 1), spanning) < 1e-13
