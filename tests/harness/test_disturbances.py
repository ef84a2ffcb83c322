"""What befalls the harness or the machine must never become a solver's row."""

import os
import signal
import sys
import time
import warnings

import numpy as np
import psutil
import pytest
from typer.testing import CliRunner

from cmbench import CmbenchError
from cmbench.cli import app
from cmbench.harness import pauses, process, run_benchmark, scoring, supervisor
from tests.harness.helpers import ONCE, line_count, processes_in, rows_of, started, wait_until

ONE_RUN = {"dims": [3], "rotations": 1, "repeats": 1}
# Notes each attempt, and waits in the first until the file `go` exists.
WAITING = """
import os, time
def solve(vectors, run):
    with open("attempts", "a") as attempts:
        print(os.getpid(), file=attempts)
    while len(open("attempts").readlines()) == 1 and not os.path.exists("go"):
        time.sleep(0.01)
    run.offer(vectors[:, 0])
"""


@pytest.fixture
def folder(sets, monkeypatch):
    monkeypatch.chdir(sets.parent)
    return sets.parent


def solver(folder, body):
    """A solver that notes each attempt, offers a vector, and then runs `body`."""
    (folder / "mine.py").write_text(
        "import os, signal, time\ndef solve(vectors, run):\n"
        "    with open('attempts', 'a') as attempts: print(file=attempts)\n"
        "    first = len(open('attempts').readlines()) == 1\n"
        f"    run.offer(vectors[:, 0])\n    {body}\n"
    )
    return "mine.py:solve"


def at_startup(folder, monkeypatch, code):
    (folder / "site").mkdir()
    (folder / "site" / "sitecustomize.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", str(folder / "site"))


@pytest.mark.parametrize("whole_job", [False, True])
def test_a_paused_run_is_redone(folder, whole_job):
    (folder / "mine.py").write_text(WAITING)
    with started(folder, "cmbench", "run", "--solver", "mine.py:solve", "--dims", 3, *ONCE) as main:
        wait_until(lambda: line_count(folder / "attempts"))
        top = psutil.Process(main.pid)
        paused = [top, *(top.children(recursive=True) if whole_job else ())]
        for one in paused:
            one.suspend()
        time.sleep(2.5)
        (folder / "go").touch()
        for one in reversed(paused):
            one.resume()
        assert main.wait(120) == 0
    assert [row["status"] for row in rows_of(folder / "results.csv")] == ["finished"]
    assert line_count(folder / "attempts") >= 2


def test_a_run_that_is_paused_every_time_is_left_for_later(folder, monkeypatch):
    monkeypatch.setattr(supervisor, "_TOLERANCES", (0.3, 0.3))
    name = solver(folder, "os.path.exists('calm') or os.kill(os.getpid(), signal.SIGSTOP)")
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    flags = ["--solver", name, "--out", "out.csv", "--dims", "3", *map(str, ONCE)]
    done = CliRunner().invoke(app, ["run", *flags])
    assert done.exit_code == 2 and "no row: it was paused in each of 2 attempts" in done.output
    assert rows_of(folder / "out.csv") == []
    assert line_count(folder / "attempts") == 2
    (folder / "calm").touch()
    assert list(run_benchmark(solvers=name, out="out.csv", **ONE_RUN)["status"]) == ["finished"]


@pytest.mark.parametrize(("worked", "in_line", "pause"), [(0, 0, 5), (5, 0, 0), (1, 4, 0)])
def test_work_and_waiting_for_a_core_are_no_pause(monkeypatch, worked, in_line, pause):
    class Clock:
        wall = cpu = waited = 0

        def perf_counter(self):
            return self.wall

        def process_time(self):
            return self.cpu

    monkeypatch.setattr(pauses, "time", clock := Clock())
    monkeypatch.setattr(pauses, "_threads_in_line", lambda: {"main": clock.waited})
    meter = pauses.PauseMeter()
    clock.wall, clock.cpu, clock.waited = 5, worked, in_line
    assert meter.read() == pause


def test_a_solver_that_gets_no_core_is_not_killed_for_it(folder, monkeypatch):
    monkeypatch.setattr(process.WorkerProcess, "seconds_in_line", lambda _: time.perf_counter())
    rows = run_benchmark(solvers=solver(folder, "time.sleep(1.2)"), time_limit=0.1, **ONE_RUN)
    assert list(rows["status"]) == ["time_limit"]


@pytest.mark.parametrize(
    ("body", "status", "attempts"),
    [
        ("os.killpg(0, signal.SIGINT); time.sleep(0.1)", "finished", 1),
        ("if first: raise KeyboardInterrupt", "finished", 2),
        ("if first: os.killpg(0, signal.SIGTERM)", "finished", 2),
        ("os.kill(os.getpid(), signal.SIGKILL)", "crashed", 2),
    ],
)
def test_a_signal_is_the_solvers_fault_only_if_it_comes_again(folder, body, status, attempts):
    rows = run_benchmark(solvers=solver(folder, body), **ONE_RUN)
    assert (list(rows["status"]), line_count(folder / "attempts")) == ([status], attempts)


def test_ctrl_c_that_reaches_every_process_leaves_no_row(folder):
    (folder / "mine.py").write_text(WAITING)
    with started(folder, "cmbench", "run", "--solver", "mine.py:solve", *ONCE) as main:
        wait_until(lambda: line_count(folder / "attempts"))
        for child in psutil.Process(main.pid).children(recursive=True):
            child.send_signal(signal.SIGINT)
        time.sleep(0.3)
        main.send_signal(signal.SIGINT)
        assert main.wait(60) == 130
    assert rows_of(folder / "results.csv") == []
    wait_until(lambda: not processes_in(folder), 30)


def test_what_python_prints_as_it_starts_is_passed_over(folder, monkeypatch):
    at_startup(folder, monkeypatch, "import os; os.write(1, b'Welcome\\n\\x80\\xff no line end')")
    assert list(run_benchmark(solvers=solver(folder, ""), **ONE_RUN)["status"]) == ["finished"]


def test_a_worker_that_never_starts_stops_the_benchmark_with_its_cause(folder, monkeypatch):
    at_startup(folder, monkeypatch, "import os; os.write(2, b'no home here\\n'); os._exit(7)")
    with pytest.raises(CmbenchError, match=r"vertex does not start: .*code 7.*no home here"):
        run_benchmark(solvers="vertex", out="out.csv", jobs=2)
    assert rows_of(folder / "out.csv") == []


def test_a_worker_that_fails_to_start_once_costs_no_row(folder, monkeypatch):
    code = "import os\nif 'CMBENCH_WORKER' in os.environ and not os.path.exists('once'):\n"
    at_startup(folder, monkeypatch, code + "    os.mkdir('once'); os._exit(1)")
    assert list(run_benchmark(solvers="kkt", **ONE_RUN)["status"]) == ["optimal"]
    assert (folder / "once").exists()


@pytest.fixture
def like_windows(folder, monkeypatch):
    """No process groups, and a launcher whose child is the real Python."""
    (launcher := folder / "launcher").write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(launcher))
    monkeypatch.setattr(process, "own_group", lambda _: {})
    monkeypatch.delattr(os, "killpg")


def test_behind_a_launcher_the_real_worker_is_measured_and_ended(folder, like_windows):
    body = "end = time.process_time() + 0.3\n    while time.process_time() < end: pass\n    "
    body += "os.system('sleep 999 &')\n    "
    body += "os._exit(3) if len(vectors) == 3 else run.bound(2); time.sleep(99)"
    rows = run_benchmark(solvers=solver(folder, body), rotations=1, repeats=1)
    assert list(rows["status"]) == ["crashed", "invalid"] and "code 3" in rows["message"][0]
    assert rows["cpu_time"][1] > 0.2
    wait_until(lambda: not processes_in(folder), 30)


def test_windows_gets_a_process_group_in_its_own_way():
    assert process.own_group("win32") == {"creationflags": 0x200}  # CREATE_NEW_PROCESS_GROUP


def test_spurious_floating_point_flags_do_not_disturb_scoring(folder, monkeypatch):
    def as_on_apple_chips(vectors, vector):
        np.full((2, 2), 1e200) @ np.full((2, 2), 1e200)
        return float((vector @ vectors).max())

    monkeypatch.setattr(scoring, "value_at", as_on_apple_chips)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        rows = run_benchmark(solvers=solver(folder, ""), **ONE_RUN)
    assert rows["value"].tolist() == pytest.approx([1])
