from pathlib import Path

import numpy as np
import pytest

from cmbench.formats.results import read_traces
from cmbench.formats.sets import write_set
from cmbench.harness import run_benchmark
from tests.harness.helpers import ONCE, processes_in, rows_of, wait_until
from tests.oracles import cross

FAULTY = Path(__file__).with_name("faulty.py")
FAULTS = {
    "hangs_in_native_code": ("killed", "did not return"),
    "segfaults": ("crashed", "SIGSEGV"),
    "exits": ("crashed", "code 3"),
    "raises": ("crashed", "=no luck in data"),
    "eats_memory": ("out_of_memory", "500 MiB"),
    "floods_output": ("time_limit", ""),
    "floods_offers": ("killed", ""),
    "starts_children": ("finished", ""),
    "starts_children_and_dies": ("crashed", "code 0"),
    "changes_its_input": ("finished", ""),
    "offers_late": ("time_limit", ""),
    "offers_nan": ("invalid", "NaN"),
    "offers_zero_and_hides_it": ("invalid", "zero vector"),
    "offers_the_wrong_shape": ("invalid", "shape"),
    "claims_more_than_known": ("invalid", "above the known value"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_gives_one_row_with_its_incumbent_and_the_next_run_goes_on(
    fault, sets, monkeypatch
):
    monkeypatch.chdir(folder := sets.parent)
    limit = 60 if FAULTS[fault][0] not in ("killed", "time_limit") else 0.5
    rows = run_benchmark(
        solvers=[f"{FAULTY}:{fault}"],
        time_limit=limit,
        rotations=1,
        repeats=1,
        memory_limit="500M",
        out="results.csv",
    )
    assert list(rows["status"]) == [FAULTS[fault][0]] * 2
    assert all(FAULTS[fault][1] in message for message in rows["message"])
    assert rows["value"].tolist() == pytest.approx(
        [1, 1], abs=0.1 * (fault == "floods_offers") + 1e-12
    )
    assert all(0 < len(trace) < 1000 for trace in read_traces(folder / "results.csv").values())
    wait_until(lambda: not processes_in(folder), 10)


def test_a_hung_solver_is_gone_within_a_second_of_its_limit(sets):
    rows = run_benchmark(
        sets, f"{FAULTY}:hangs_in_native_code", time_limit=0.2, rotations=1, repeats=1
    )
    assert rows["wall_time"].min() < 1.2


@pytest.mark.filterwarnings("ignore:note")
def test_a_bound_above_a_later_vector_is_invalid(tmp_path):
    def retracts(vectors, run):
        run.bound(0.99)
        for vector in vectors.T:
            run.offer(vectors[:, 0] + 0.9 * vector)

    np.save(tmp_path / "set.npy", cross(3))
    (row,) = run_benchmark(tmp_path, [retracts], rotations=1, repeats=1).to_dict("records")
    assert row["status"] == "invalid" and "a vector's value" in row["message"]


def test_a_vector_that_beats_the_file_is_reported_loudly(cli, tmp_path):
    write_set(tmp_path / "wrong.json", cross(4), 0.6)
    done = cli("run", "wrong.json", "--solver", "search", "--time-limit", 0.5, *ONCE, code=1)
    assert "WARNING: wrong" in done.stderr
    assert "beats the file's solution" in rows_of(tmp_path / "results.csv")[0]["message"]


def test_compilation_is_not_billed(cli, sets, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cold"))
    (tmp_path / "slow.py").write_text(
        "import time\ntime.sleep(0.7)\ndef warm_up():\n    time.sleep(0.7)\n"
        "def solve(vectors, run):\n    run.offer(vectors[:, 0])\n"
    )
    cli("run", "--solver", "basis", "--solver", "slow.py:solve", "--time-limit", 0.5, *ONCE)
    assert list((tmp_path / "cold").rglob("*.nbc"))
    assert [row["status"] for row in rows_of(tmp_path / "results.csv")] == [
        "optimal",
        "finished",
    ] * 2


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("def solve(:", "invalid syntax"),
        ("import nowhere_to_be_found", "ModuleNotFoundError"),
        ("def solver(vectors, run): pass", "did you mean 'solver'"),
    ],
)
def test_a_file_that_cannot_be_loaded_is_refused_before_any_run(cli, sets, source, cause):
    (sets.parent / "mine.py").write_text(source)
    assert cause in cli("run", "--solver", "mine.py:solve", code=2).stderr
    assert not (sets.parent / "results.csv").exists()
