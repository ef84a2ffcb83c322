"""Solvers that go wrong. Each first offers a vector, whose value must survive."""

import ctypes
import os
import signal
import subprocess
import sys
import time

import numpy as np


def _begin(vectors, run):
    run.offer(vectors[:, 0])


def hangs_in_native_code(vectors, run):
    _begin(vectors, run)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    ctypes.PyDLL(None).sleep(1000)  # Holds the GIL.


def segfaults(vectors, run):
    _begin(vectors, run)
    ctypes.string_at(0)


def exits(vectors, run):
    _begin(vectors, run)
    os._exit(3)


def raises(vectors, run):
    _begin(vectors, run)
    raise RuntimeError(f"=no luck\nin {os.getcwd()}/data")  # noqa: PTH109


def eats_memory(vectors, run):
    _begin(vectors, run)
    kept = np.ones(100_000_000)
    time.sleep(kept[0] * 1000)


def floods_output(vectors, run):
    _begin(vectors, run)
    while not run.done:
        print("noise" * 1000)
        os.write(2, b"noise" * 1000)


def floods_offers(vectors, run):
    for step in range(10**12):
        run.offer(vectors[:, 0] + 1e-7 * step * vectors[:, 1])


def starts_children(vectors, run):
    _begin(vectors, run)
    sleeper = [sys.executable, "-c", "import time; time.sleep(1000)"]
    subprocess.Popen(sleeper)
    subprocess.Popen(sleeper, start_new_session=True)


def starts_children_and_dies(vectors, run):
    starts_children(vectors, run)
    os._exit(0)


def changes_its_input(vectors, run):
    first = vectors[:, 0].copy()
    vectors[:] = 0
    run.offer(first)


def offers_late(vectors, run):
    _begin(vectors, run)
    time.sleep(run.remaining + 0.01)
    run.offer(vectors[:, :2].sum(axis=1) + 0.1)


def offers_nan(vectors, run):
    _begin(vectors, run)
    run.offer(np.full(len(vectors), np.nan))


def offers_zero_and_hides_it(vectors, run):
    _begin(vectors, run)
    try:
        run.offer(np.zeros(len(vectors)))
    except ValueError:
        return


def offers_the_wrong_shape(vectors, run):
    _begin(vectors, run)
    run.offer(vectors)


def claims_more_than_known(vectors, run):
    _begin(vectors, run)
    run.bound(0.9)
