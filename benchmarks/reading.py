"""Reading a large CSV, beside `numpy.loadtxt`. Each read has a process of its own."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import show

READERS = {
    "ours": "from cmbench.formats.reading import read_set; matrix = read_set(sys.argv[1])",
    "loadtxt": "matrix = numpy.loadtxt(sys.argv[1], delimiter=',')",
}
# The kernel's own high-water mark, since sampling can miss a short peak.
PROGRAM = """
import re, sys, time, numpy
start, cpu = time.perf_counter(), time.process_time()
{}
seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(seconds, cpu, peak * 1024 / 1e9, abs(matrix).sum())
"""


def measured_read(reader, path):
    """Return the best of three reads' seconds, CPU seconds and peak GB, and the entries' sum."""
    command = [sys.executable, "-c", PROGRAM.format(READERS[reader]), path]
    runs = [subprocess.check_output(command, text=True).split() for _ in range(3)]
    return np.array(runs, dtype=float).min(axis=0)


def main():
    matrix = np.random.default_rng(0).standard_normal((100, 100_000))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.csv")
        for table in (matrix, matrix.T):
            np.savetxt(path, table, delimiter=",")
            ours, peer = (measured_read(reader, path) for reader in READERS)
            assert np.isclose(ours[3], peer[3], rtol=1e-12)
            times = f"{ours[0]:.2f} s beside {peer[0]:.2f} s; CPU {ours[1]:.2f} and {peer[1]:.2f}"
            memory = f"{ours[2]:.2f} GB beside {peer[2]:.2f} GB"
            what = "{:,} x {:,} CSV, over loadtxt".format(*table.shape)
            show(what, times, ours[0] / peer[0], 1.5, at_most=True)
            show("  its peak memory", memory, ours[2] / peer[2], 3, at_most=True)
