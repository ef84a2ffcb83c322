import json
import resource
import shutil
import signal

import pytest

from cmbench import InputError
from cmbench.harness import run_benchmark
from tests.harness.helpers import ONCE, line_count, processes_in, rows_of, started, wait_until

# Hangs, deaf to everything, on its fourth run for as long as the file `hang` exists.
STALLING = """
import ctypes, os, subprocess, sys
runs = 0
def solve(vectors, run):
    global runs
    runs += 1
    run.offer(vectors[:, 0])
    if runs == 4 and os.path.exists("hang"):
        subprocess.Popen([sys.executable, "-c", "import time; time.sleep(999)"])
        open("hanging", "w").close()
        ctypes.PyDLL(None).sleep(999)
"""
STALL = ("run", "--solver", "stall.py:solve", "--time-limit", 900, "--repeats", 3)


@pytest.fixture
def out(sets):
    return sets.parent / "results.csv"


def bench(out, solvers="vertex", **settings):
    return run_benchmark(out.parent / "testsets", solvers, out=out, **settings)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_killed_benchmark_leaves_no_worker_and_resumes_exactly(cli, out, blow, jobs):
    folder = out.parent
    (folder / "stall.py").write_text(STALLING)
    (folder / "hang").touch()
    with started(folder, "cmbench", *STALL, "--jobs", jobs) as main:
        wait_until((folder / "hanging").exists)
        if jobs == 1:
            assert "another cmbench run" in cli(*STALL, code=2).stderr
        main.send_signal(blow)
        assert main.wait(30) == (-blow if blow == signal.SIGKILL else 130)
    wait_until(lambda: not processes_in(folder), 10)
    kept = out.read_bytes()
    assert 1 + 3 <= line_count(out) <= 1 + 3 * jobs
    (folder / "hang").unlink()
    cli(*STALL)
    rows = rows_of(out)
    assert out.read_bytes().startswith(kept) and {row["status"] for row in rows} == {"finished"}
    assert len({(r["instance"], r["rotation"], r["repeat"]) for r in rows}) == len(rows) == 18


@pytest.mark.parametrize("lost", [1, 5, 100])
def test_a_torn_last_line_is_repaired(out, lost):
    before = bench(out)
    out.write_bytes(out.read_bytes()[:-lost])
    after = bench(out)
    assert after["run_id"].equals(before["run_id"]) and after[:-1].equals(before[:-1])


def test_a_full_disk_stops_the_run_and_loses_nothing(cli, out):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    command = ("run", "--solver", "vertex", "--rotations", 20)
    assert "the disk is full" in cli(*command, code=2, preexec_fn=fill_disk).stderr
    assert 1 < line_count(out) < 41 and out.read_bytes().endswith(b"\n")
    cli(*command)
    assert len({row["run_id"] for row in rows_of(out)}) == line_count(out) - 1 == 40


def test_resuming_follows_content_and_not_names_or_layout(out, sets):
    before = bench(out)
    first = next(sets.rglob("*.json"))
    first.write_text(json.dumps(json.loads(first.read_text()), indent=3))
    first.rename(first.with_name("renamed.json"))
    assert bench(out).equals(before)
    shutil.copy(first.with_name("renamed.json"), first.with_name("twin.json"))
    assert len(bench(out)) == len(before) + 3


def test_other_settings_are_refused_or_announced(out, sets):
    (mine := out.parent / "mine.py").write_text("def solve(v, run): run.offer(v[:, 0])")
    before = bench(out, str(mine), repeats=1)
    with pytest.raises(InputError, match="other settings"):
        bench(out, str(mine), seed=1)
    mine.write_text("def solve(v, run): run.offer(v[:, 1])")
    with pytest.raises(InputError, match="other settings"):
        bench(out, str(mine))
    with pytest.warns(UserWarning, match="also holds 6 rows"):
        after = bench(out, str(mine), repeats=1, time_limit=5)
    assert after[:6].equals(before) and len(after) == 12


def test_failed_runs_are_retried_only_on_request(out):
    switch = out.parent / "broken"
    (mine := out.parent / "mine.py").write_text(
        "import os\ndef solve(v, run):\n"
        f"    assert len(v) == 3 or not os.path.exists({str(switch)!r})"
    )
    switch.touch()
    once = {"rotations": 1, "repeats": 1}
    before = bench(out, str(mine), **once)
    switch.unlink()
    assert list(bench(out, str(mine), **once)["status"]) == ["finished", "crashed"]
    after = bench(out, str(mine), retry=True, **once)
    assert list(after["status"]) == ["finished"] * 2 and after[:1].equals(before[:1])


def test_results_that_went_through_a_spreadsheet_resume(out):
    before = bench(out, rotations=1)
    before.to_csv(out, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    after = bench(out, rotations=2)
    assert len(after) == 4 and after[:2].equals(before)


def test_someone_elses_file_is_left_alone(cli, out):
    out.write_text("my,own,table\n1,2,3\n")
    assert "choose another --out" in cli("run", "--solver", "vertex", *ONCE, code=2).stderr
    assert out.read_text() == "my,own,table\n1,2,3\n"
