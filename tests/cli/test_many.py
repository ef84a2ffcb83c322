"""`measure` with several files, or with a stack."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from cmbench import InputError
from tests.oracles import by_qhull, cross, spanning_set

STACK = np.array([spanning_set(3, 8, seed) for seed in range(5)])
TRUTHS = [by_qhull(matrix) for matrix in STACK]


def records(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_several_files_give_a_row_each(call):
    np.save("plane.npy", cross(2))
    np.savetxt("half.csv", np.eye(4)[[0, 1, 2, 3, 0]], delimiter=",")
    header, *rows = call("measure plane.npy half.csv").stdout.splitlines()
    assert header.split()[:5] == ["set", "n", "k", "cosine", "measure"]
    cells = [row.split() for row in rows]
    assert [row[:3] + row[-2:] for row in cells] == [
        ["plane.npy", "2", "4", "optimal", "yes"],
        ["half.csv", "4", "5", "optimal", "no"],
    ]
    assert [float(row[3]) for row in cells] == pytest.approx([0.5**0.5, -0.5])


@pytest.mark.parametrize(("name", "axis"), [("stack.npy", "first"), ("stack.mat", "last")])
def test_a_stack_is_read_along_its_writers_axis(call, name, axis):
    np.save("stack.npy", STACK)
    savemat("stack.mat", {"S": STACK.transpose(1, 2, 0)})
    done = call(f"measure {name} --json")
    assert "5 sets" in done.stderr and axis in done.stderr
    assert [(line["file"], line["index"]) for line in records(done)] == [
        (name, i) for i in range(5)
    ]
    assert [line["value"] for line in records(done)] == pytest.approx(TRUTHS)
    rows = [row.split() for row in call(f"measure {name}").stdout.splitlines()[1:]]
    assert [(row[0], float(row[3])) for row in rows] == [
        (f"{name}[{index}]", pytest.approx(truth)) for index, truth in enumerate(TRUTHS)
    ]


def test_a_bad_file_costs_one_line_and_the_others_are_measured(call):
    np.save("good.npy", cross(2))
    np.save("holed.npy", np.where(np.arange(5)[:, None, None] == 3, np.nan, STACK))
    Path("prose.txt").write_text("no numbers here")
    done = call("measure absent.csv good.npy prose.txt holed.npy good.npy --json", 2)
    assert [line["file"] for line in records(done)] == ["good.npy"] * 2
    errors = [line for line in done.stderr.splitlines() if line.startswith("error: ")]
    assert len(errors) == 3
    for error, name in zip(errors, ["absent.csv", "prose.txt", "holed.npy"], strict=True):
        assert name in error
    assert "set 3" in errors[-1]


def test_a_threshold_exits_with_0_only_if_every_set_reaches_it(call):
    np.save("stack.npy", STACK)
    call(f"measure stack.npy --at-least {0.99 * min(TRUTHS)}")
    done = call(f"measure stack.npy --json --at-least {1.01 * min(TRUTHS)}", 1)
    assert [line["status"] for line in records(done)].count("below") == 1


def test_the_rows_name_the_lost_vectors(call):
    angles = np.radians([0, 1, 2, 100, 101, 102, 180, 260, 261, 310])
    np.save("ring.npy", [np.cos(angles), np.sin(angles)])
    rows = call("measure ring.npy ring.npy --lose 1").stdout.splitlines()
    assert [row.split()[-1] for row in rows] == ["lost", "6", "6"]


@pytest.mark.parametrize("flag", ["--certificate c.json", "--plot p.png"])
def test_files_for_one_set_are_refused_for_many(call, flag):
    np.save("stack.npy", STACK)
    with pytest.raises(InputError, match="for one set"):
        call(f"measure stack.npy {flag}")


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal and signals")
def test_long_work_shows_a_bar_and_ctrl_c_keeps_the_rows_so_far(tmp_path):
    np.save(tmp_path / "easy.npy", cross(2))
    np.save(tmp_path / "hard.npy", np.random.default_rng(0).standard_normal((200, 20, 200)))
    screen, terminal = os.openpty()
    process = subprocess.Popen(
        [sys.executable, "-m", "cmbench", "measure", "easy.npy", "hard.npy", "--time-limit=0.2"],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=terminal,
        # A test run that was started in the background would pass on its deafness.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    with os.fdopen(screen, "rb", buffering=0) as drawn, process:
        shown = b""
        while b"measuring" not in shown:
            shown += drawn.read(4096)
        process.send_signal(signal.SIGINT)
        assert process.stdout.read().splitlines()[1].startswith(b"easy.npy")
    assert process.returncode == 130
