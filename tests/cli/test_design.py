"""`cmbench design`."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import savemat

import cmbench
from tests.oracles import by_qhull, cross, spanning_set


@pytest.mark.parametrize("ending", ["json", "csv", "npy", "mat"])
@pytest.mark.parametrize(("n", "k"), [(2, 3), (4, 7)])
def test_each_format_reads_back_without_a_doubt_and_its_certificate_verifies(call, ending, n, k):
    done = call(f"design --dim {n} --size {k} --out a/set.{ending} --certificate proof.json")
    assert ("best possible" if n == 2 else "conjectured best") in done.stdout
    assert (cmbench.read_set(f"a/set.{ending}") == cmbench.design(n, k).matrix).all()
    assert "warning" not in call(f"verify a/set.{ending} proof.json").output


def test_a_test_set_holds_its_measure_and_can_be_drawn(call, tmp_path):
    call("design --dim 3 --size 14 --opposites --time-limit 0.1 --out set.json --plot set.svg")
    stored = json.loads((tmp_path / "set.json").read_text())
    assert stored["solution"] == pytest.approx(by_qhull(stored["matrix"]), abs=1e-12)
    assert "<svg" in (tmp_path / "set.svg").read_text()


def test_an_input_is_replaced_only_by_a_set_that_is_no_worse(call):
    np.save("poll.npy", spanning_set(3, 12, 0))
    values = [by_qhull(np.load("poll.npy"))]
    for limit in (0.2, 0):
        done = call(f"design --start poll.npy --out poll.npy --time-limit {limit}")
        values.append(by_qhull(np.load("poll.npy")))
    assert values[0] < values[1] <= values[2] + 1e-15
    assert "no set was proved better than the start" in done.output


def test_kept_vectors_give_the_dimension_and_come_first(call):
    np.savetxt("axes.csv", cross(3).T, delimiter=",")
    call("design --keep axes.csv --size 9 --time-limit 0.1 --out more.npy")
    assert np.load("more.npy").shape == (3, 9)
    assert (np.load("more.npy")[:, :6] == cross(3)).all()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--out set.json", "--dim 3 --size 20"),
        ("--dim 3 --size 9 --out set.txt", "the ending names the format"),
        ("--dim 3 --size 9 --out set.json --certificate set.json", "name another file"),
        ("--start both.mat --variable D --out both.mat", "holds more than the set"),
        ("--start both.mat --variable D --out set.json --certificate both.mat", "an input"),
    ],
)
def test_bad_flags_are_refused_before_any_work(call, tmp_path, flags, words):
    savemat("both.mat", {"D": cross(3), "notes": "mine"})
    before = (tmp_path / "both.mat").read_bytes()
    with pytest.raises(cmbench.InputError, match=words):
        call(f"design {flags}")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_progress_is_shown_and_ctrl_c_writes_the_best_so_far(tmp_path):
    flags = "--dim 3 --size 60 --time-limit 600 --out set.csv --certificate proof.json"
    command = [sys.executable, "-m", "cmbench", "design", *flags.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}
    with subprocess.Popen(command, **pipes) as process:
        shown = float(next(line for line in process.stderr if "starts" in line).split()[3])
        process.send_signal(signal.SIGINT)
        assert "optimal" in process.communicate(timeout=120)[0]
    assert process.returncode == 130
    matrix = cmbench.read_set(tmp_path / "set.csv")
    proof = json.loads((tmp_path / "proof.json").read_text())
    assert cmbench.verify(matrix, proof).lower_bound >= shown - 1e-8
