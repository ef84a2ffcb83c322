import csv
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

ONCE = ("--rotations", 1, "--repeats", 1)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def wait_until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.02)


def processes_in(folder):
    """The live processes, other than this one, whose working folder is the test's own."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.pid != os.getpid() and process.cwd() == str(folder):
                found.append(process)
    return found


@contextmanager
def started(folder, module, *arguments):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=folder, **quiet) as process:
        try:
            yield process
        finally:
            process.kill()


def line_count(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def defined_in_a_script(text, file="job.py"):
    """The function `solve` of a script, which no worker can import."""
    names = {"__name__": "__main__", "__file__": file}
    exec(compile(text, file, "exec"), names)
    return names["solve"]
