"""The table of designs, and the script that makes it."""

import math

import pandas as pd
import pytest

import cmbench
from scripts import designs, designs_figure
from scripts.common import RESULTS
from scripts.designs import Size, Table
from tests.oracles import by_qhull


def test_the_published_sets_have_the_measures_in_their_table():
    table = Table(RESULTS)
    assert set(table.rows) == set(designs.sizes())
    assert sum(table.path(size).stat().st_size for size in table.rows) < 2e6
    for size, row in table.rows.items():
        assert row["status"] == "optimal"
        if size.n <= 4:
            matrix = cmbench.read_set(table.path(size))
            assert matrix.shape == (size.n, size.k)
            assert row["lower_bound"] - 1e-11 <= by_qhull(matrix) <= row["value"] + 1e-11


def test_a_table_resumes_and_a_further_search_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(designs, "LIMIT", 0.1)
    monkeypatch.setattr(designs, "FURTHER_LIMIT", 0.0)
    Table(tmp_path).first_search(Size(4, 8, True))
    first = Table(tmp_path).first_search(size := Size(4, 11))
    assert Table(tmp_path).first_search(size)["starts"] == first["starts"]
    for _ in range(2):
        Table(tmp_path).further_search(size, 2)
    last = Table(tmp_path).rows[size]
    assert last["searches"] == 2 and last["value"] >= first["value"] - 1e-11 >= 0.49


def test_the_figure_puts_the_coordinate_poll_at_two_and_two():
    table = pd.DataFrame({"n": 5, "k": 10, "opposites": [False], "lower_bound": 1 / math.sqrt(5)})
    assert list(designs_figure.costs(table).iloc[0]) == pytest.approx([5, 2, 2])
    assert len(designs_figure.draw(table).axes) == 1
