import compileall
import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest

from cmbench import families
from cmbench.formats.sets import write_set
from tests.commands import Commands

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
# Two lists of warm-ups that take about as long as each other.
WARM_UPS = (
    ("kernels.cuts", "designing.descent", "solvers.vertex"),
    ("kernels.search", "solvers.randlp", "solvers.kkt", "solvers.auto"),
)


def pytest_sessionstart(session):
    """Compile once, on two cores, before each of the tests' many processes would do so."""
    if hasattr(session.config, "workerinput"):
        return
    # Idle BLAS threads then sleep at once, and leave their core to another test.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    compileall.compile_dir(ROOT / "cmbench", quiet=2)
    scripts = [
        "".join(f"import cmbench.{name} as part; part.warm_up()\n" for name in names)
        for names in WARM_UPS
    ]
    for process in [subprocess.Popen([sys.executable, "-c", script]) for script in scripts]:
        process.wait()


def pytest_collection_finish():
    """Spare each later collection of garbage a walk over all the libraries."""
    gc.freeze()


@pytest.fixture
def shared():
    """The folder beside the checkout that holds Hare and Sun's data."""
    if not (SHARED / "authors").is_dir():
        pytest.skip("Hare and Sun's data is not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def commands():
    return Commands()


@pytest.fixture
def cli(commands, tmp_path):
    """Run `cmbench ARGS...` as a real process in the test's folder, and check its exit code."""

    def call(*arguments, code=0, **options):
        done = commands.run(tmp_path, [*map(str, arguments)], **options)
        assert done.returncode == code, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    return call


@pytest.fixture
def sets(tmp_path):
    """A collection of two small sets of known value, at the default place."""
    for n in (3, 4):
        made = families.maximal_basis(n, 0.1)
        path = tmp_path / "testsets" / "max_pbasis" / f"n={n}" / "delta=0.1" / "test_1.json"
        write_set(path, made.matrix, made.cosine_measure)
    return tmp_path / "testsets"
