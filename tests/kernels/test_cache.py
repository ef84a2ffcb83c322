"""The kernel cache, on our kernels and on a few that call each other across files."""

import json
import resource
import subprocess
import sys
from importlib import import_module

import pytest
from numba.core import caching

pytestmark = pytest.mark.filterwarnings("error:cmbench cannot use the cache")

FILES = {
    "__init__": "",
    "constants": "STEP = 1\n",
    "inner": "from toy.constants import STEP\n@inlined\ndef step(x):\n    return x + STEP\n",
    "middle": "from toy.inner import step\n@kernel\ndef twice(x):\n    return 2 * step(x)\n",
    "outer": (
        "from toy import middle\n@kernel\ndef top(x):\n    return middle.twice(x)\n"
        "@kernel\ndef apart(x):\n    return -x\n"
    ),
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    (folder := tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        header = "from cmbench.kernels.compiled import inlined, kernel\n"
        (folder / f"{name}.py").write_text(header + text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    return folder


def afresh():
    """Import the package anew. Return top(10), and which of outer's kernels were compiled."""
    try:
        outer = import_module("toy.outer")
        value, _ = outer.top(10), outer.apart(10)
        return value, [name for name in ("top", "apart") if vars(outer)[name].stats.cache_misses]
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_an_edit_recompiles_the_kernels_that_use_it_and_no_others(toy):
    assert afresh() == (22, ["top", "apart"])
    assert afresh() == (22, [])
    edit(toy / "middle.py", "2 *", "3 *")
    assert afresh() == (33, ["top"])
    edit(toy / "inner.py", "x + STEP", "x - STEP")
    assert afresh() == (27, ["top"])
    edit(toy / "constants.py", "1", "5")
    assert afresh() == (15, ["top"])
    assert afresh() == (15, [])


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda data: b""),
        ("*.nbi", lambda data: data[:-20]),
        ("*.nbc", lambda data: b""),
        ("*.nbc", lambda data: data.replace(b"text", b"tfxt")),  # It still unpickles and loads.
    ],
)
def test_a_damaged_file_costs_one_compilation(toy, pattern, damage):
    afresh()
    for path in toy.rglob(pattern):
        path.write_bytes(damage(path.read_bytes()))
    assert afresh() == (22, ["top", "apart"])
    assert afresh() == (22, [])


def test_a_full_disk_is_survived_and_leaves_no_stale_kernel_in_use(toy):
    afresh()
    edit(toy / "constants.py", "1", "5")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, before[1]))  # Room for an index alone.
    try:
        when_full = afresh()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert when_full == afresh() == (30, ["top"])


@pytest.mark.parametrize("private", ["__init__", "_load_overload", "_save_overload"])
def test_a_change_in_numba_is_survived_but_not_in_silence(toy, monkeypatch, private):
    monkeypatch.setattr(caching.Cache, private, lambda: None)
    with pytest.warns(RuntimeWarning, match="cannot use the cache of Numba .*TypeError"):
        assert afresh() == (22, ["top", "apart"])


WARM_UP = """
import json
from numba.core import event
from cmbench.solvers.registry import find_solver

with event.install_recorder("numba:compile") as compiled:
    with event.install_recorder("numba:compiler_lock") as looked_up:
        for name in ("auto", "randlp", "kkt"):
            find_solver(name).prepare()
names = {repr(entry.data["dispatcher"]) for _, entry in compiled.buffer}
print(json.dumps([len(looked_up.buffer), sorted(names)]))
"""


def test_a_new_process_finds_all_of_our_kernels_in_the_cache():
    """This session began by compiling them."""
    done = subprocess.run([sys.executable, "-c", WARM_UP], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    looked_up, compiled = json.loads(done.stdout)
    assert looked_up > 0 and compiled == []
