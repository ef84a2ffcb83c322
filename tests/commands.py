"""Running `cmbench` in a process of its own, without importing its libraries each time."""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

TIMEOUT = 300
# They take most of a second to import. cmbench itself is imported anew by each command.
LIBRARIES = ["joblib", "matplotlib.figure", "numba", "pandas", "scipy.optimize", "typer"]


def environment():
    return {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}


class Commands:
    """Forks each command from a server that has the libraries loaded.

    One with options or an environment of its own gets a new interpreter, which heeds them.
    """

    def __init__(self):
        self._usual, self._forks = environment(), None
        if sys.platform == "linux":
            self._forks = multiprocessing.get_context("forkserver")
            self._forks.set_forkserver_preload(LIBRARIES)

    def run(self, folder, arguments, **options):
        if options or not self._forks or environment() != self._usual:
            command = [sys.executable, "-m", "cmbench", *arguments]
            return subprocess.run(
                command,
                cwd=folder,
                capture_output=True,
                encoding="utf-8",
                timeout=TIMEOUT,
                **options,
            )
        with tempfile.TemporaryDirectory() as spare:
            outputs = Path(spare, "stdout"), Path(spare, "stderr")
            process = self._forks.Process(target=be_the_command, args=(folder, arguments, outputs))
            process.start()
            process.join(TIMEOUT)
            code = process.exitcode
            process.kill()
            texts = [path.read_text("utf-8") for path in outputs]
        return subprocess.CompletedProcess(arguments, code, *texts)


def be_the_command(folder, arguments, outputs):
    os.chdir(folder)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
    sys.argv[1:] = arguments
    runpy.run_module("cmbench", run_name="__main__")
