"""The scripts behind the manual's tables and figures."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import cmbench
from cmbench.formats.tables import read_results
from scripts import (
    common,
    crossover_figure,
    frontier,
    frontier_figure,
    published_counts,
    shared_sets,
)


def test_the_frontiers_solvers_agree_and_a_second_survey_measures_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(frontier, "SOLVERS", ("auto", "qhull"))
    path = tmp_path / "frontier.csv"
    frontier.survey(path, [3], [5, 10, 30], limit=60.0)
    table = pd.read_csv(path)
    assert list(table["k"]) == [10, 30, 10, 30]
    assert set(table["status"]) == {"optimal"}
    assert table["value"][:2].to_numpy() == pytest.approx(table["value"][2:].to_numpy(), rel=1e-9)
    assert frontier.disagreements(table) == []
    table.loc[3, "lower_bound"] += 1e-6
    assert frontier.disagreements(table) == [(3, 30)]

    monkeypatch.setattr(frontier, "climb", None)
    frontier.survey(path, [3], [5, 10, 30], limit=60.0)


def test_an_interval_with_no_certificate_is_not_passed_off_as_verified(monkeypatch):
    def refuse(result):
        raise cmbench.CmbenchError("too long")

    assert common.certified(np.eye(2), 60, opposites=True)[0]["status"] == "optimal"
    monkeypatch.setattr(cmbench.Result, "certificate", property(refuse))
    row, _ = common.certified(np.eye(2), 60, opposites=True)
    assert (row["status"], row["rules"]) == ("optimal, not verified", "")
    assert row["lower_bound"] == pytest.approx(0.5**0.5)


def test_a_climb_ends_at_the_first_set_left_open():
    rows = frontier.climb("qhull", 3, [10, 20], limit=0.0)
    assert [(row["k"], row["status"]) for row in rows] == [(10, "time_limit")]


def test_the_reach_is_the_best_proof_of_any_of_the_solvers():
    rows = [("a", 3, 10, "optimal"), ("b", 3, 20, "optimal"), ("b", 3, 30, "time_limit")]
    rows += [("c", 3, 50, "optimal"), ("a", 4, 10, "skipped")]
    table = pd.DataFrame(rows, columns=["solver", "n", "k", "status"])
    assert frontier_figure.reach(table, ["a", "b"]).to_dict() == {3: 20}


@pytest.mark.parametrize(
    ("values", "seconds", "words", "score"),
    [
        ([0.6, 0.5], 0.01, "randlp finds", "1:0"),
        ([math.nan, 0.5], 0.01, "randlp finds", "1:0"),
        ([0.4, 0.4], 9.0, "branch-and-bound finds", "0:2"),
        ([0.5 - 1e-9, 0.5], 9.0, "randlp is sooner", ""),
        ([0.6, 0.4], 0.01, "branch-and-bound is sooner", "1:1"),
    ],
)
def test_a_duel_goes_by_the_values_and_then_by_time(values, seconds, words, score):
    ours = {"curve": "randlp", "set": [0, 1], "value": 0.5, "seconds": 1.0, "ran": True}
    theirs = {"curve": "peer", "set": [0, 1], "value": values, "seconds": seconds, "ran": True}
    outcome = crossover_figure.duel(pd.concat(map(pd.DataFrame, (ours, theirs))), "peer")
    assert words in outcome[0]
    assert outcome[1] == score


def test_the_cosine_vector_of_a_max_cut_set_gives_the_largest_cut():
    weights = np.triu(np.random.default_rng(0).integers(-3, 4, (7, 7)), 1)
    form = 40 * np.eye(7) - weights - weights.T
    for _ in range(100):  # Steer the diagonal until the basis has unit vectors.
        form += np.diag(np.diag(form) * (np.diag(np.linalg.inv(form)) * 40 - 1))
    basis = np.linalg.cholesky(np.linalg.inv(form / 40)).T
    sides = map(np.array, itertools.product([0, 1], repeat=7))
    largest = max(weights[side[:, None] != side].sum() for side in sides)
    vector = cmbench.cosine_measure(basis, opposites=True).vector
    assert shared_sets.cut_of(basis, vector) == largest


def test_published_tests_count_only_in_the_dimensions_that_we_ran(tmp_path):
    (tmp_path / "ours.csv").write_text(
        "instance,family,n,k,rotation,repeat,solver,threads,time_limit,status,value,known\n"
        "max_pbasis/n=4/test_1,max_pbasis,4,8,0,0,gurobi-qp,1,5,time_limit,0.5001,0.5\n"
        "max_pbasis/n=4/test_2,max_pbasis,4,8,0,0,gurobi-qp,1,5,time_limit,0.51,0.5\n"
        "max_pbasis/n=9/test_1,max_pbasis,9,18,0,0,gurobi-qp,1,5,skipped,,0.3\n"
    )
    (tmp_path / "theirs.csv").write_text(
        "Test Set,Actual Solution,QP Gurobi_run_1,QP Gurobi Multithread_run_1\n"
        "max_pbasis/n=4/test_1/rotation_0,0.5,0.5,0.5\n"
        "max_pbasis/n=4/test_1/rotation_1,0.5,0.6,0.5\n"
        "max_pbasis/n=4/test_1/rotation_2,0.5,0.6,0.6\n"
        "max_pbasis/n=9/test_1/rotation_0,0.3,0.3,0.3\n"
    )
    tables = (read_results(tmp_path / f"{name}.csv") for name in ("ours", "theirs"))
    (row,) = published_counts.side_by_side(*tables).to_numpy().tolist()
    assert row == ["gurobi-qp", "max_pbasis", 2, 1, 3, 1, 2]
