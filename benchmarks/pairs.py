"""`auto` on opposite pairs and on rounded orthogonal bases, beside Gurobi."""

import statistics

import numpy as np

import cmbench
from benchmarks.common import (
    disguised,
    seconds_to_prove,
    shared_sets,
    show,
    show_check,
    show_proved,
    show_threads,
    timed,
)
from cmbench import families


def near_orthogonal(n, seed):
    return disguised(families.near_orthogonal_pairs(n, rng=seed).matrix, seed)


def binary_qp(basis):
    """Return Gurobi's seconds and value for max y'Qy over signs, to the same tolerance."""
    import gurobipy

    edges = np.linalg.inv(basis.T)
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        bits = model.addMVar(len(basis), vtype="B")
        bits[0].LB = 1  # y and -y are one case.
        model.setObjective((2 * bits - 1) @ (edges.T @ edges) @ (2 * bits - 1), -1)
        model.Params.Threads, model.Params.MIPGap = 1, 2e-6
        return timed(model.optimize)[0], model.ObjVal**-0.5


def main():
    for seed in range(3):
        made, vectors = families.near_orthogonal_pairs(40, rng=seed), near_orthogonal(40, seed)
        (ours, result), (peer, value) = (
            timed(cmbench.cosine_measure, vectors),
            binary_qp(made.matrix[:, :40]),
        )
        assert result.status == "optimal" and abs(result.value / value - 1) < 2e-6
        show(
            f"pairs n=40, seed {seed} / Gurobi",
            f"{ours * 1e3:.1f} ms; Gurobi {peer:.1f} s",
            peer / ours,
            200,
        )
    times = [seconds_to_prove(near_orthogonal(100, seed)) for seed in range(10)]
    show("pairs n=100, slowest of ten", "", max(times), 30, at_most=True, unit=" s")
    show("  the median", "", statistics.median(times), 3, at_most=True, unit=" s")
    for pattern in ("nomad_*", "maxcut_g05_[68]0", "maxcut_be100_1"):
        for name, vectors in shared_sets(f"sets/{pattern}.npy"):
            show_proved(name, vectors, 1)
    for name, vectors in shared_sets("sets/maxcut_g05_100.npy"):
        show_proved(f"{name}, two threads", vectors, 30, threads=2)
    for n in (50, 100):
        for decimals in (3, 4):
            rounded = disguised(families.coordinate_poll(n).matrix).round(decimals)
            show_proved(f"coordinate n={n}, {decimals} decimals", rounded, 30)
    for size in (125, 175):
        for decimals in (3, 6):
            rounded = disguised(families.optimal_orthogonal_basis(100, size).matrix).round(decimals)
            show_proved(f"orthogonal (100, {size}), {decimals} decimals", rounded, 30)
    show_threads("pairs n=110", near_orthogonal(110, 0))
    show_check("pairs n=110", near_orthogonal(110, 0))


def more_pairs():
    for n, target in ((30, None), (50, 4), (100, 10)):
        sets = [disguised(families.random_poll(n, 2 * n, seed).matrix) for seed in range(3)]
        if target is None:
            times = [seconds_to_prove(vectors) for vectors in sets]
            figures = ", ".join(f"{seconds:.1f} s" for seconds in times)
            show(f"2n pairs, n={n}, slowest", figures, max(times), 30, at_most=True, unit=" s")
        else:
            gaps = [100 * cmbench.cosine_measure(vectors).gap for vectors in sets]
            figures = ", ".join(f"{gap:.2g}%" for gap in gaps)
            show(
                f"2n pairs, n={n}, gap at 30 s", figures, max(gaps), target, at_most=True, unit="%"
            )
    for pattern in ("maxcut_bqp250_1", "sloane_lines_16_50"):
        for name, vectors in shared_sets(f"sets/{pattern}.npy"):
            show_proved(name, vectors, 600)
