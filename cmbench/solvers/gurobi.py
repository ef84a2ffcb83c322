"""The QP and the QCLP in Gurobi, at its defaults but for time, threads and seed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from cmbench.errors import SolverSkipped
from cmbench.geometry.vectors import Floats
from cmbench.solvers import models, randlp
from cmbench.solvers.contract import Run
from cmbench.solvers.requirements import require_positive_spanning

_REMEDY = "get a full licence (free for academics), or use scip-qp, scip-qclp or auto"


def solve_qp(vectors: Floats, run: Run) -> None:
    """Maximise |x|^2 over P; `iterations` counts nodes."""
    require_positive_spanning(vectors)
    with _model() as model:
        lower, upper = models.qp_box(vectors, run)
        x = model.addMVar(len(vectors), lb=lower, ub=upper)
        model.addConstr(vectors.T @ x <= 1)
        model.setObjective(x @ x, GRB.MAXIMIZE)
        _optimise(model, x, run, is_qp=True)
        # With free variables Gurobi may give up, wrongly calling the model unbounded.
        if model.Status != GRB.OPTIMAL and not run.done and np.isinf(upper).any():
            lower, upper = models.qp_box(vectors, run, always=True)
            x.setAttr("LB", lower)
            x.setAttr("UB", upper)
            _optimise(model, x, run, is_qp=True)


def solve_qclp(vectors: Floats, run: Run) -> None:
    """Minimise z with Dy <= z on the unit sphere; `iterations` counts nodes."""
    with _model() as model:
        limit = models.qclp_limit(run)
        y, z = model.addMVar(len(vectors), lb=-limit, ub=limit), model.addVar(lb=-limit, ub=limit)
        model.addConstr(vectors.T @ y <= z)
        model.addConstr(y @ y == 1)
        model.setObjective(z, GRB.MINIMIZE)
        _optimise(model, y, run, is_qp=False)


def unavailable() -> str | None:
    """Return why there is no usable licence, or None."""
    try:
        with _model():
            return None
    except SolverSkipped as reason:
        return str(reason)


def warm_up() -> None:
    """Compile the LP kernel, which finds the variable bounds."""
    randlp.warm_up()


@contextmanager
def _model() -> Iterator[gp.Model]:
    started = False
    try:
        # The licence banner is silenced only by a flag set before the environment starts.
        with gp.Env(params={"OutputFlag": 0}) as environment, gp.Model(env=environment) as model:
            started = True
            yield model
    except gp.GurobiError as error:
        if error.errno == GRB.Error.OUT_OF_MEMORY:
            raise MemoryError from None
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise SolverSkipped(f"past the Gurobi licence's size limit; {_REMEDY}") from None
        if started and error.errno != GRB.Error.NO_LICENSE:
            raise
        # Gurobi's own text may name the user, the host and a path, which results must not.
        raise SolverSkipped(
            f"no usable Gurobi licence (error {error.errno}); renew the bundled one with "
            f"`pip install -U gurobipy`, {_REMEDY}"
        ) from None


def _optimise(model: gp.Model, variables: gp.MVar, run: Run, *, is_qp: bool) -> None:
    def on_event(_: gp.Model, where: int) -> None:
        if where == GRB.Callback.MIPSOL:
            models.report_point(run, np.asarray(model.cbGetSolution(variables)))
        elif where == GRB.Callback.MIP:
            models.report_bound(run, model.cbGet(GRB.Callback.MIP_OBJBND), is_qp=is_qp)
            run.count(int(model.cbGet(GRB.Callback.MIP_NODCNT)) - run.iterations)
        if run.done:
            model.terminate()

    model.Params.Threads = run.threads
    model.Params.Seed = int(run.rng.integers(2_000_000_000))
    if math.isfinite(run.remaining):
        model.Params.TimeLimit = run.remaining
    model.optimize(on_event)
    if model.SolCount:
        models.report_point(run, np.asarray(variables.X))
    if model.Status == GRB.OPTIMAL:
        models.report_bound(run, model.ObjBound, is_qp=is_qp)
        run.count(int(model.NodeCount) - run.iterations)
    elif model.Status == GRB.INTERRUPTED and not run.done:
        raise KeyboardInterrupt  # Gurobi catches Ctrl-C itself.
