"""`design` beside published coverings, spirals and products. It resumes if it is stopped.

To measure afresh, delete reproduction/bench-design.
"""

import json
import math
from functools import cache

import numpy as np
from scipy.spatial import ConvexHull

import cmbench
from benchmarks.common import show
from cmbench.designing.request import requested
from scripts.common import ROOT
from scripts.designs import SAME, Size, Table, design_until, published

FOLDER = ROOT / "reproduction" / "bench-design"


def remembered(n, k, limit, goal=0.0, **settings):
    """Return the figures of one design, which stops once its radius is down to `goal` degrees."""
    name = "_".join(map(str, [n, k, limit, *sum(settings.items(), ())]))
    if not (path := FOLDER / f"{name}.json").exists():
        made = design_until(requested(n, k, time_limit=limit, **settings), goal)
        lower = cmbench.verify(made.matrix, made.result.certificate).lower_bound
        figures = {"lower": lower, "status": made.result.status, "starts": made.starts}
        FOLDER.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(figures | {"angle": math.degrees(math.acos(lower))}))
    return json.loads(path.read_text())


def coverings():
    if not (table := Table(FOLDER)).published:
        print("../shared/coverings.csv is absent, so that is not measured")
        return
    excess = {
        size.k: table.first_search(size)["angle"] - theirs
        for size, theirs in table.published.items()
    }
    above = [k for k in excess if excess[k] > SAME]
    below = [k for k in excess if excess[k] < -SAME]
    small = [k for k in above if k <= 50]
    show("R^3, 30 s: missed up to k = 50", small, len(small), 0, at_most=True, unit="")
    figures = f"below it at {below}; above at {above}"
    show("  the table's radius, of 127", figures, len(excess) - len(above), 90, unit="")
    worst, k = max((excess[k] / table.published[Size(3, k)], k) for k in excess)
    show("  the most above it", f"k = {k}", 100 * worst, 0.3, at_most=True, unit="%")


def spirals():
    for k, target in ((1000, 18), (10_000, 17)):
        heights, turns = 1 - (2 * np.arange(k) + 1) / k, math.pi * (5**0.5 - 1) * np.arange(k)
        widths = np.sqrt(1 - heights**2)
        spiral = np.column_stack([widths * np.cos(turns), widths * np.sin(turns), heights])
        theirs = math.degrees(math.acos(-ConvexHull(spiral).equations[:, -1].max()))
        ours = remembered(3, k, 60)["angle"]
        figures = f"{ours:.5f} and {theirs:.5f} degrees"
        show(
            f"(3, {k}), 60 s, below a spiral", figures, 100 - 100 * ours / theirs, target, unit="%"
        )


def lines():
    for count, target in ((10, 45.3321), (11, 41.2274), (24, 31.40), (60, 22.24)):
        ours = remembered(4, 2 * count, 60, target, opposites=True)["angle"]
        show(f"{count} lines in R^4, 60 s", f"{ours:.6f}", ours, target, at_most=True, unit="")


@cache
def least_cost(n, k):
    """Return the least 1/cm^2 of a product of simplices, polygons and published sets."""
    if k <= n or n <= 0:
        return 0.0 if n == 0 <= k else math.inf
    return min(cost + least_cost(n - d, k - size) for d, size, cost in _blocks() if d <= n)


@cache
def _blocks():
    blocks = [(d, d + 1, d * d) for d in range(1, 9)]
    blocks += [(2, size, math.cos(math.pi / size) ** -2) for size in range(4, 41)]
    radii = [(size.k, angle) for size, angle in published().items() if size.k <= 40]
    return blocks + [(3, size, math.cos(math.radians(angle)) ** -2) for size, angle in radii]


def products():
    for n, k in ((6, 18), (6, 24), (8, 24), (100, 250), (100, 600)):
        made, theirs = remembered(n, k, 30), least_cost(n, k) ** -0.5
        ratio = round(made["lower"] / theirs, 7) * (made["status"] == "optimal")
        figures = f"{made['lower']:.7f}, {made['status']}; the product {theirs:.7f}"
        show(f"({n}, {k}), 30 s / best product", figures, ratio, 1)


def threads():
    for n, k in ((3, 20), (3, 100), (4, 40)):
        one, two = (remembered(n, k, 4, threads=count)["starts"] for count in (1, 2))
        show(f"({n}, {k}), starts on two threads", f"{one} and {two}", two / one, 1.7)


def main():
    for part in (threads, lines, products, spirals, coverings):
        part()
