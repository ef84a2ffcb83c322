import pytest
from typer.testing import CliRunner

from cmbench.cli import app


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Run a command line within this process, in the test's folder, and check its exit code."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, code=0):
        done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        assert done.exit_code == code, done.output
        return done

    return invoke
