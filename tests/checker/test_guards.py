import math

import numpy as np
import pytest

from cmbench.checker import Refused, guards
from cmbench.checker.context import Context
from cmbench.checker.rules import RULES
from tests.checker.helpers import proves

HULL = {"rule": "hull", "rows": [0], "weights": [1.0]}


@pytest.mark.parametrize(
    ("read", "arguments", "fault"),
    [
        (guards.number, ["0.5"], "something else"),
        (guards.number, [True], "something else"),
        (guards.number, [None], "something else"),
        (guards.number, [math.nan], "not finite"),
        (guards.numbers, [[1, -1e76], 2], "too large"),
        (guards.numbers, [[1, 2], 3], "wrong length"),
        (guards.numbers, [[], 0], "empty"),
        (guards.numbers, [{1: 2}, 1], "something else"),
        (guards.table, [[1, 2], 2], "list of rows"),
        (guards.table, [[[1, 2], [3], [4, 5, 6]], 3], "wrong width"),
        (guards.table, [[[1, 2]], 2, 1], "wrong width"),
        (guards.table, [[[1, 2]], 2], "wrong length"),
        (guards.indices, [[0.5], 2], "something else"),
        (guards.indices, [[0, -1], 2], "out of range"),
        (guards.indices, [[0, 2], 2], "out of range"),
        (guards.distinct_indices, [[1, 1], 2], "repeated"),
    ],
)
def test_the_readers_are_strict(read, arguments, fault):
    with pytest.raises(Refused, match=fault):
        read(*arguments)


def test_rows_of_any_length_are_normalised():
    rows = np.array([[-3, 4, 0], [-1, 0, 0]])
    for length in (2.0**-1074, 1.58e-162, 1e300):
        assert np.abs(guards.unit_rows(rows * length) - rows / [[5], [1]]).max() < 3e-16


def test_the_context_knows_its_rules_and_wants_short_rows():
    with pytest.raises(Refused, match=r"unknown rule 'trust.{,30}$"):
        proves([[1.0]], {"rule": "trust\n" * 1000})
    with pytest.raises(Refused, match="longer than 1"):
        proves([[0.5], [1 + 1e-8]], HULL)


def test_the_context_refuses_once_its_time_is_up():
    assert Context(RULES, 5.0).bound(np.ones((1, 1)), HULL) < 0
    with pytest.raises(Refused, match="raise the time limit"):
        Context(RULES, 0.0).bound(np.ones((1, 1)), HULL)
