"""Calling a solver, and naming how it ended."""

from cmbench.geometry.vectors import Floats, relative_gap
from cmbench.kernels.threads import limit_blas
from cmbench.solvers.contract import Run
from cmbench.solvers.registry import Solver


def call(solver: Solver, vectors: Floats, run: Run) -> None:
    """Run a solver with BLAS held to the run's threads."""
    with limit_blas(run.threads):
        solver.load()(vectors, run)


def ending(solver: Solver, value: float, lower_bound: float, tol: float, timed_out: bool) -> str:
    """Return `optimal`, `time_limit` or `finished` for a solver that has returned."""
    gap = relative_gap(value, lower_bound)
    if gap <= tol or (not timed_out and gap <= solver.own_tolerance):
        return "optimal"
    return "time_limit" if timed_out else "finished"
