import csv

import numpy as np
import pytest
from scipy.optimize import linprog

import cmbench
from cmbench import families
from cmbench.families.suites import suite_entries
from cmbench.formats.sets import read_set
from cmbench.kernels.pivoting import as_rows
from cmbench.solvers.contract import Run
from cmbench.solvers.randlp import optima_of
from tests.oracles import SMALL_SETS, by_qhull, cube_vertices, roots_d, rotated, spanning_set, unit
from tests.solvers.helpers import solve

LP_SETS = {
    "random": spanning_set(30, 90, 0),
    "roots": rotated(roots_d(7)),
    "cube": rotated(cube_vertices(7)),
    "repeats": rotated(np.hstack([roots_d(5)] * 3)),
}


@pytest.mark.parametrize("name", LP_SETS)
def test_lp_optima_agree_with_highs(name):
    rows = as_rows(unit(LP_SETS[name]))
    objectives = np.random.default_rng(0).standard_normal((40, rows.shape[1]))
    optima = optima_of(rows, objectives, Run(rows.T))
    assert (optima @ rows.T).max() <= 1 + 1e-9
    for objective, optimum in zip(objectives, optima, strict=True):
        highs = linprog(-objective, A_ub=rows, b_ub=np.ones(len(rows)), bounds=(None, None))
        assert objective @ optimum == pytest.approx(-highs.fun, rel=1e-8)


@pytest.mark.parametrize("solver", ["randlp", "search"])
@pytest.mark.parametrize("name", SMALL_SETS)
def test_heuristics_find_small_holes_and_claim_no_bound(solver, name):
    truth = by_qhull(SMALL_SETS[name])
    run = solve(solver, SMALL_SETS[name], until=truth + 1e-9, threads=2)
    assert run.value == pytest.approx(truth, abs=2e-9)
    assert run.lower_bound == -np.inf


@pytest.mark.parametrize("entry", suite_entries("paper", [40]), ids=lambda entry: entry.instance)
def test_search_has_twelve_digits_on_the_papers_families(entry):
    made = entry.build(0)
    least = most = made.cosine_measure
    if most is None:  # `auto` searches in the same way, so only its proof makes it a reference.
        proved = cmbench.cosine_measure(made.matrix, time_limit=120)
        least, most = cmbench.verify(made.matrix, proved.certificate)
        assert most - least <= 1e-6 * most
    value = solve("search", rotated(made.matrix), until=most).value
    assert least * (1 - 1e-12) <= value <= most * (1 + 1e-12)


@pytest.mark.parametrize(("n", "m"), [(24, 5), (50, 18), (100, 20), (100, 50)])
def test_search_finds_planted_partitions(n, m):
    made = families.planted_partition(n, m, rng=0)
    run = solve("search", rotated(made.matrix), until=made.cosine_measure)
    assert run.value == pytest.approx(made.cosine_measure, rel=1e-12)


def test_search_matches_the_best_known_on_the_authors_sets(shared):
    with (shared / "best_known.csv").open() as file:
        for row in csv.DictReader(file):
            matrix = read_set(shared / "authors/test_cases" / f"{row['instance']}.json").matrix
            best = float(row["best_known"])
            found = solve("search", turned := rotated(matrix), until=best).vector
            assert (unit(found) @ unit(turned)).max() <= best * (1 + 2e-12)
