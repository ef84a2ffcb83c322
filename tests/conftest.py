import subprocess
import sys
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture
def shared():
    """The folder beside the checkout that holds Hare and Sun's data."""
    if not (SHARED / "authors").is_dir():
        pytest.skip("Hare and Sun's data is not in ../shared")
    return SHARED


@pytest.fixture
def cli(tmp_path):
    """Run `cmbench ARGS...` as a real process in an empty folder."""

    def call(*arguments, **options):
        command = [sys.executable, "-m", "cmbench", *map(str, arguments)]
        settings = {"cwd": tmp_path, "capture_output": True, "encoding": "utf-8", "timeout": 300}
        return subprocess.run(command, **{**settings, **options})

    return call
