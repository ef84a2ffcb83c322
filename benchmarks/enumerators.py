"""The enumerators against plain NumPy loops, Qhull and lrs."""

import itertools
import re
import shutil
import subprocess

import numpy as np
from scipy.spatial import ConvexHull

import cmbench
from benchmarks.common import gaussian_set, rate_of, rate_of_steps, show, timed


def numpy_bases(vectors):
    n, k = vectors.shape
    rows, ones = vectors.T.copy(), np.ones(n)
    for subset in itertools.combinations(range(k), n):
        x = np.linalg.solve(rows[list(subset)], ones)
        yield (rows @ x).max() / np.linalg.norm(x)


def numpy_kkt_points(vectors):
    n, k = vectors.shape
    rows = vectors.T.copy()
    for size in range(1, n + 1):
        ones = np.ones(size)
        for subset in itertools.combinations(range(k), size):
            chosen = rows[list(subset)]
            x = np.linalg.solve(chosen @ chosen.T, ones) @ chosen
            products = rows @ x
            yield min(products.max(), -products.min()) / np.linalg.norm(x)


def subsets():
    for solver, loop in (("basis", numpy_bases), ("kkt", numpy_kkt_points)):
        for n, k in ((10, 30), (30, 60)):
            vectors = gaussian_set(n, k)
            ours, plain = rate_of(solver, vectors), rate_of_steps(loop(vectors))
            figures = f"{ours:,.0f} subsets/s; NumPy {plain:,.0f}"
            show(f"{solver} ({n}, {k}) / NumPy loop", figures, ours / plain, 30)


def lrs_vertices(vectors, scale=10_000):
    """Four digits are the fewest that leave the polytope much the same, and so favour lrs."""
    n, k = vectors.shape
    rows = [" ".join(map(str, [scale, *np.rint(-scale * d).astype(int)])) for d in vectors.T]
    text = "\n".join(["set", "H-representation", "begin", f"{k} {n + 1} integer", *rows, "end"])
    done = subprocess.run(
        ["lrs"], input=text + "\ncountonly\n", capture_output=True, text=True, check=True
    )
    return int(re.findall(r"Totals: vertices=(\d+)", done.stdout)[-1])


def vertices():
    for n, k in ((10, 50), (12, 36)):
        vectors = gaussian_set(n, k)
        one, two = (cmbench.cosine_measure(vectors, "vertex", threads=t) for t in (1, 2))
        seconds, hull = timed(ConvexHull, vectors.T)
        assert one.status == "optimal" and one.iterations == len(hull.simplices)
        figures = f"{one.iterations:,} vertices in {one.wall_time:.3f} s"
        figures += f" ({two.wall_time:.3f} s on 2 threads); Qhull {seconds:.2f} s"
        show(f"vertex ({n}, {k}) / Qhull", figures, seconds / one.wall_time, 3)
        if shutil.which("lrs") is None:
            print("lrs is not installed (Debian: lrslib), so that ratio is not measured")
            continue
        seconds, count = timed(lrs_vertices, vectors)
        figures = f"lrs {count:,} vertices in {seconds:.1f} s"
        show(f"vertex ({n}, {k}) / lrs", figures, seconds / one.wall_time, 20)
