"""`auto` on the largest and the smallest sets, and the command line's start-up."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import cmbench
from benchmarks.common import show, timed
from benchmarks.processes import measured
from cmbench import families
from cmbench.harness.scoring import disguise


def main():
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cmbench.cosine_measure(np.eye(2))
        np.save(folder / "large.npy", disguise(families.maximal_basis(1000, 1 / 2000).matrix, 0)[0])
        seconds, memory, output = measured(folder, "measure", "large.npy", "--time-limit", "60")
        assert "optimal" in output
        show("maximal basis, n=1000, proved", "", seconds, 60, at_most=True, unit=" s")
        show("  its peak memory", "", memory / 1000, 2, at_most=True, unit=" GB")

        seconds, result = timed(cmbench.cosine_measure, rng.standard_normal((3, 100_000)))
        assert result.status == "optimal"
        show("100,000 vectors in R^3, proved", "", seconds, 3, at_most=True, unit=" s")

        np.savetxt(folder / "small.txt", rng.standard_normal((5, 20)))
        cold = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
        for what, arguments, environment, target in (
            ("cmbench --help", ["--help"], None, 0.5),
            ("measure on a small set", ["measure", "small.txt"], None, 2),
            ("  the first time, compiling", ["measure", "small.txt"], cold, 5),
        ):
            seconds = measured(folder, *arguments, environment=environment)[0]
            show(what, "", seconds, target, at_most=True, unit=" s")

        every = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "other")}
        script = "from cmbench.solvers import auto; auto.warm_up()"
        seconds = timed(subprocess.run, [sys.executable, "-c", script], env=every, check=True)[0]
        show("compiling all of auto's kernels", "", seconds, 40, at_most=True, unit=" s")

        seconds, memory, _ = measured(folder, "generate")
        show("generate, 315 sets", "", seconds, 60, at_most=True, unit=" s")
        show("  its peak memory", "", memory / 1000, 1, at_most=True, unit=" GB")
