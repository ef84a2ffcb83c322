import numba
import numpy as np
import pytest

from cmbench.kernels import lanes
from cmbench.kernels.lanes import load, store


@numba.njit
def everything(first, second, number, table):
    """Fill the table's rows. Both vectors start at entry 1, which no alignment suits."""
    a, b, width = load(first, 1), load(second, 1), table.shape[1]
    store(table, 0, a + b)
    store(table, width, a - b)
    store(table, 2 * width, a * b)
    store(table, 3 * width, a / b)
    store(table, 4 * width, (a + 2) * number / 4.0 - 1.0)
    store(table, 5 * width, lanes.absolute(a))
    store(table, 6 * width, lanes.root(lanes.absolute(b)))
    store(table, 7 * width, lanes.where_less(a, b, a, b))
    store(table, 8 * width, lanes.where_less(a, 0.0, 7, number))
    store(table, 9 * width, lanes.filled(number))
    store(table, lanes.at(width, 9, width, 0), 3)
    across = lanes.largest(a), lanes.least(a), lanes.total(a)
    return across, lanes.bits_less(a, b), lanes.bits_less(a, 0.0)


@pytest.mark.parametrize(
    ("kind", "count"), [(np.float64, lanes.DOUBLES), (np.float32, lanes.SINGLES)]
)
@pytest.mark.parametrize("seed", range(5))
def test_each_operation_agrees_with_numpy(kind, count, seed):
    first, second = np.random.default_rng(seed).standard_normal((2, count + 2)).astype(kind)
    first[1 + seed], second[2 + seed] = 0.0, first[2 + seed]  # A tie is not less.
    a, b, number = first[1:-1], second[1:-1], kind(1.5)
    table = np.full((11, count + 1), 99, kind)
    across, *bits = everything(first, second, number, table)
    expected = [a + b, a - b, a * b, a / b, (a + 2) * number / 4 - 1, abs(a), np.sqrt(abs(b))]
    expected += [np.minimum(a, b), np.where(a < 0, 7, number), [number] * count, [3] * count]
    close = {"rtol": 8 * np.finfo(kind).eps, "atol": 32 * np.finfo(kind).eps}
    np.testing.assert_allclose(table[:, :-1], expected, **close)
    np.testing.assert_allclose(across, [a.max(), a.min(), a.sum()], **close)
    assert (table[:, -1] == 99).all()
    assert bits == [less @ 2 ** np.arange(count) for less in (a < b, a < 0)]


def test_the_first_bit_is_the_lowest():
    first_bit = numba.njit(lambda bits: lanes.first_bit(bits))
    assert [first_bit(-1 << place) for place in range(64)] == list(range(64))
    assert first_bit(0b101000) == 3
