"""Gurobi's licence, with a mock in place of a server, and errors inside Gurobi and SCIP."""

import json
import os
import signal
from importlib import import_module
from pathlib import Path

import gurobipy
import numpy as np
import pytest

import cmbench
from cmbench import families
from cmbench.harness import run_benchmark
from cmbench.solvers import outcome, registry
from cmbench.solvers.contract import Run
from tests.harness.helpers import line_count, rows_of
from tests.oracles import cross

# A server with one token, which a process holds until it disposes of its environment or ends.
TOKEN_SERVER = """
import fcntl, gurobipy
class Env(gurobipy.Env):
    def __init__(self, **settings):
        self._token = open("token", "a")
        try:
            fcntl.flock(self._token, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise gurobipy.GurobiError(10009, "All tokens currently in use") from None
        print("taken", file=self._token, flush=True)
        super().__init__(**settings)
    def dispose(self):
        self._token.close()
        super().dispose()
gurobipy.Env = Env
"""


def usable(name):
    pytest.importorskip("pyscipopt" if "scip" in name else "gurobipy")
    if reason := (solver := registry.find_solver(name)).unavailable():
        pytest.skip(reason)
    return solver


@pytest.fixture
def token(sets, monkeypatch):
    """Put the mock in this process and in the workers, and give the file that is its token."""
    usable("gurobi-qclp")
    registry.release_licences()
    monkeypatch.chdir(folder := sets.parent)
    (folder / "sitecustomize.py").write_text(
        f"import os\nif 'CMBENCH_WORKER' in os.environ: exec({TOKEN_SERVER!r})"
    )
    monkeypatch.setenv("PYTHONPATH", str(folder))
    monkeypatch.setattr(gurobipy, "Env", gurobipy.Env)
    exec(TOKEN_SERVER, {})
    monkeypatch.setattr(registry, "BUSY_WAITS", (0.0,))
    yield folder / "token"
    registry.release_licences()


def test_one_environment_is_opened_before_the_clock_and_serves_every_run(token):
    registry.find_solver("gurobi-qp").prepare()
    assert line_count(token) == 1
    statuses = [
        cmbench.cosine_measure(cross(2), name).status for name in ("gurobi-qp", "gurobi-qclp")
    ]
    assert (statuses, line_count(token)) == (["optimal"] * 2, 1)


def test_a_busy_server_is_asked_again_and_no_upgrade_is_advised(token, monkeypatch):
    other = gurobipy.Env(params={"OutputFlag": 0})
    with pytest.raises(cmbench.SolverSkipped, match="in use") as refused:
        cmbench.cosine_measure(cross(2), "gurobi-qclp")
    assert "pip install" not in str(refused.value) and "full licence" not in str(refused.value)
    monkeypatch.setattr(registry.time, "sleep", lambda _: other.dispose())
    assert cmbench.cosine_measure(cross(2), "gurobi-qclp").status == "optimal"


def test_a_busy_server_leaves_no_row(token, monkeypatch):
    monkeypatch.setattr(registry, "BUSY_WAITS", ())
    other = gurobipy.Env(params={"OutputFlag": 0})
    with pytest.raises(cmbench.CmbenchError, match=r"does not start: .* in use"):
        run_benchmark(solvers="gurobi-qclp", out="out.csv")
    other.dispose()
    assert rows_of(token.with_name("out.csv")) == []


def test_a_token_that_we_hold_idly_goes_to_the_run_that_needs_it(token):
    cmbench.cosine_measure(cross(2), "gurobi-qclp")
    solvers = [{"name": "gurobi-qclp", "threads": threads} for threads in (1, 2)]
    rows = run_benchmark(solvers=solvers, dims=[3], rotations=1)
    assert list(rows["status"]) == ["optimal"] * 2


@pytest.mark.parametrize("name", ["scip-qclp", "gurobi-qclp"])
def test_ctrl_c_inside_the_solver_is_a_keyboard_interrupt(name):
    solver, sent = usable(name), []
    vectors = np.random.default_rng(1).standard_normal((12, 100))
    vectors /= np.linalg.norm(vectors, axis=0)

    def interrupt(_):
        if not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            outcome.call(solver, vectors, Run(vectors, time_limit=200, on_progress=interrupt))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_real_error_in_scip_keeps_the_incumbent(cli):
    usable("scip-qclp")
    path = Path(__file__).with_name("scip_lp_error.npy")
    done = cli("measure", path, "--solver", "scip-qclp", "--json")
    if (result := json.loads(done.stdout))["status"] == "optimal":
        pytest.skip("this SCIP solves the set")
    assert done.stderr.splitlines()[-1].startswith("warning: SCIP gave up (error in LP solver)")
    assert result["status"] == "finished" and result["value"] < 1e-5


def test_a_solver_that_gives_up_is_crashed_in_a_benchmark_and_an_error_without_a_vector(sets):
    def gives_up(vectors, run):
        if len(vectors) > 2:
            run.offer(vectors[:, 0])
        raise outcome.SolverFailed("it gave up")

    with pytest.raises(cmbench.CmbenchError, match="it gave up"):
        cmbench.cosine_measure(cross(2), gives_up)
    (row,) = run_benchmark(sets, [gives_up], dims=[3], rotations=1, repeats=1).to_dict("records")
    assert (row["status"], row["message"], round(row["value"], 9)) == ("crashed", "it gave up", 1)


class Shortchanged(Run):
    """A library that is told a tenth of the time left acts as if its own clock ran fast."""

    @property
    def remaining(self):
        return super().remaining / 10


@pytest.mark.parametrize("name", ["gurobi-qp", "gurobi-qclp", "scip-qp", "scip-qclp"])
def test_a_library_whose_clock_runs_ahead_still_gets_all_of_its_time(name):
    usable(name)
    library, model = name.split("-")
    solve = getattr(import_module(f"cmbench.solvers.{library}"), f"solve_{model}")
    vectors = families.uniform_set(30, 120, rng=0).matrix
    solve(vectors, run := Shortchanged(vectors, time_limit=0.7))
    assert run.done
