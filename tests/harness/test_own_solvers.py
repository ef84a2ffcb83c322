"""Solvers in scripts, notebooks and users' files."""

import json
import sys
from types import ModuleType

import numpy as np
import pytest

import cmbench
from cmbench.harness import run_benchmark
from cmbench.harness.identity import identity_of
from cmbench.solvers.registry import find_solver
from tests.harness.helpers import defined_in_a_script
from tests.oracles import cross

ONCE = {"rotations": 1, "repeats": 1}
SCRIPT = """
import dataclasses, enum, numba, numpy as np
NAMES, TABLE = {"a", "b", "c"}, np.arange(5000.0)
class Side(enum.Enum):
    LEFT = 1
@dataclasses.dataclass
class Settings:
    column: int = 0
    @property
    def chosen(self):
        return self.column * 1
@numba.njit
def pick(vectors, column):
    return vectors[:, column].copy()
def depth(n):
    return n and depth(n - 1)
settings = Settings()
def solve(vectors, run, scale=1.5):
    run.offer(scale * pick(vectors, settings.chosen + depth(len(NAMES))) * TABLE[Side.LEFT.value])
"""
WARMED = """
ready = []
def warm_up():
    ready.append(True)
def solve(vectors, run):
    run.offer(vectors[:, 0])
    run.count(len(ready))
"""


def identity(text, file="job.py"):
    return identity_of(find_solver(defined_in_a_script(text, file)))


def test_a_function_is_the_same_wherever_its_text_sits():
    commented = "# A note.\n" + SCRIPT.replace(":\n", ":  # Why.\n\n").replace(
        '"a", "b"', '"b", "a"'
    )
    assert identity(SCRIPT) == identity(commented + "unused = 1\n", "elsewhere/job.py")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (".copy()", " + 1"),
        ("self.column * 1", "self.column * 2"),
        ("Settings()", "Settings(1)"),
        ("LEFT = 1", "LEFT = 2"),
        ('"c"', '"d"'),
        ("arange(5000.0)", "arange(5000.0) ** 2"),
        ("n - 1", "n - 2"),
        ("1.5", "2.5"),
        ("@numba.njit", "@numba.njit(fastmath=True)"),
    ],
)
def test_an_edit_to_anything_that_a_function_uses_is_noticed(old, new):
    assert identity(SCRIPT) != identity(SCRIPT.replace(old, new))


def test_a_scripts_warm_up_runs_once_before_the_runs_and_shares_their_state(sets):
    solve = defined_in_a_script(WARMED)
    assert list(run_benchmark(sets, [solve], **ONCE)["iterations"]) == [1, 1]
    assert [cmbench.cosine_measure(cross(2), solve).iterations for _ in range(2)] == [1, 1]


def test_a_scripts_unavailable_gives_a_skip(sets):
    solve = defined_in_a_script(WARMED + "def unavailable(): return 'no GPU'")
    assert list(run_benchmark(sets, [solve], **ONCE)["message"]) == ["no GPU"] * 2


def test_a_script_may_use_the_hooks_names_for_other_things():
    solve = defined_in_a_script(WARMED + "unavailable = [1]\ndef warm_up(model): pass")
    assert cmbench.cosine_measure(cross(2), solve).iterations == 0


def test_each_file_imports_its_own_neighbours(sets, tmp_path, monkeypatch):
    for steps, name in enumerate(("old", "new", "callers"), 1):
        (folder := tmp_path / name).mkdir()
        (folder / "helpers.py").write_text(f"STEPS = {steps}")
        (folder / "late.py").write_text(f"STEPS = {10 * steps}")
        (folder / "numpy.py").write_text("raise SystemExit")
        (folder / "mine.py").write_text(
            "import helpers, numpy\ndef solve(vectors, run):\n    import late\n"
            "    run.offer(vectors[:, 0]); run.count(helpers.STEPS + late.STEPS)\n"
        )
    monkeypatch.setitem(sys.modules, "helpers", callers := ModuleType("helpers"))
    (tmp_path / "callers" / "numpy.py").unlink()
    monkeypatch.syspath_prepend(tmp_path / "callers")
    path, names = list(sys.path), [f"{tmp_path / name}/mine.py:solve" for name in ("old", "new")]
    assert [cmbench.cosine_measure(cross(2), name).iterations for name in names * 2] == [11, 22] * 2
    assert sys.modules["helpers"] is callers and sys.path == path
    labelled = [{"name": name, "label": str(at)} for at, name in enumerate(names)]
    assert list(run_benchmark(sets, labelled, dims=[3], **ONCE)["iterations"]) == [11, 22]
    with pytest.raises(cmbench.InputError, match="two different solvers"):
        run_benchmark(sets, names)


def test_options_of_any_kind_reach_the_solver_and_leak_no_folder(sets, tmp_path):
    def solve(vectors, run):
        run.offer(vectors[:, 0])
        run.count(run.options["twice"](run.options["steps"] * run.options["rate"]))

    options = {"rate": np.float64(0.5), "steps": np.int64(6), "seed": 2**70}
    options |= {"twice": lambda x: 2 * x, "model": r"C:\Users\Jane Doe\work\model.pt"}
    choice = {"name": solve, "options": options}
    rows = run_benchmark(sets, [choice], dims=[3], out=tmp_path / "out.csv", **ONCE)
    written = json.loads(rows["options"][0])
    assert (rows["iterations"][0], written["rate"], written["model"]) == (6, 0.5, "model.pt")
    assert "Doe" not in (tmp_path / "out.provenance.json").read_text()
    with pytest.raises(cmbench.InputError, match="an option of solve cannot be sent"):
        run_benchmark(sets, [{"name": solve, "options": {"steps": (x for x in ())}}])


def test_a_solver_from_a_cell_of_a_real_jupyter_kernel(sets, tmp_path, monkeypatch):
    manager = pytest.importorskip("jupyter_client.manager")
    for name in ("JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    solver = "class Choice:\n    column = 0\n" + WARMED.replace(":, 0", ":, Choice.column")
    benchmark = (
        "rows = run_benchmark(solvers=[solve], rotations=1, repeats=1, out='out.csv')\n"
        "print(rows['status'].tolist(), rows['iterations'].tolist())"
    )
    cells = [
        "import cmbench\nfrom cmbench.harness import run_benchmark",
        *(solver, benchmark, "# Run again.\n" + solver, benchmark),
        "print(cmbench.cosine_measure([[1, 0, -1], [0, 1, -1]], solve).iterations)",
    ]
    printed = []
    kernel, client = manager.start_new_kernel(startup_timeout=240, cwd=tmp_path)
    try:
        for cell in cells:
            reply = client.execute_interactive(cell, timeout=240, output_hook=printed.append)
            assert reply["content"]["status"] == "ok", reply["content"]
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    text = "".join(one["content"]["text"] for one in printed if one["msg_type"] == "stream")
    assert text == "['finished', 'finished'] [1, 1]\n" * 2 + "1\n"
