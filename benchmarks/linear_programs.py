"""Random LPs a second: `randlp` against Gurobi and HiGHS, each warm-started."""

import gurobipy as gp
import highspy
import numpy as np

from benchmarks.common import gaussian_set, rate_of, rate_of_steps, show

PRIMAL, DUAL = "primal", "dual"


def gurobi_lps(vectors, method):
    rng, n = np.random.default_rng(0), len(vectors)
    settings = {"OutputFlag": 0, "Threads": 1, "Method": 0 if method == PRIMAL else 1}
    with gp.Env(params=settings) as environment, gp.Model(env=environment) as model:
        x = model.addMVar(n, lb=-np.inf)
        model.addConstr(vectors.T @ x <= 1)
        variables = x.tolist()
        while True:
            model.setAttr("Obj", variables, rng.standard_normal(n).tolist())
            model.optimize()
            yield model.getAttr("X", variables)


def highs_lps(vectors, method):
    rng, (n, k) = np.random.default_rng(0), vectors.shape
    highs, columns = highspy.Highs(), np.arange(n, dtype=np.int32)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("simplex_strategy", 4 if method == PRIMAL else 1)
    highs.addVars(n, np.full(n, -np.inf), np.full(n, np.inf))
    starts = np.arange(0, n * k, n, dtype=np.int32)
    entries = n * k, starts, np.tile(columns, k), vectors.T.ravel()
    highs.addRows(k, np.full(k, -np.inf), np.ones(k), *entries)
    while True:
        highs.changeColsCost(n, columns, rng.standard_normal(n))
        highs.run()
        yield highs.getSolution().col_value


def best_rate(lps, vectors):
    """Give the peer the better of its two simplex methods."""
    return max(rate_of_steps(lps(vectors, method)) for method in (PRIMAL, DUAL))


def main():
    for n, k in ((30, 60), (100, 213), (30, 960)):
        vectors = gaussian_set(n, k)
        gurobi, highs = best_rate(gurobi_lps, vectors), best_rate(highs_lps, vectors)
        turns = [[rate_of("randlp", vectors, 1.5, threads) for threads in (1, 2)] for _ in range(5)]
        one, two = np.median(turns, axis=0)
        figures = f"{one:,.0f} LPs/s; Gurobi {gurobi:,.0f}; HiGHS {highs:,.0f}"
        show(f"randlp ({n}, {k}) / faster peer", figures, one / max(gurobi, highs), 5)
        show(f"randlp ({n}, {k}) 2 threads / 1", f"{two:,.0f} LPs/s", two / one, 1.7)
