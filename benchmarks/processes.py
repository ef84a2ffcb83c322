"""Timing a whole `cmbench` command."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil


def measured(folder, *arguments, environment=None):
    """Return the seconds, the main process's peak resident MB (sampled), and what it printed."""
    with tempfile.TemporaryFile("w+") as output:
        command = [sys.executable, "-m", "cmbench", *map(str, arguments)]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(
            command, cwd=folder, env=environment, stdout=output, stderr=subprocess.STDOUT
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        seconds = time.perf_counter() - start
        output.seek(0)
        text = output.read()
    assert process.returncode == 0, text
    return seconds, peak / 1e6, text
