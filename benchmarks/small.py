"""Small sets, alone and in stacks, and many vectors in R^3, beside a loop over Qhull."""

import signal
import threading
import time
import tracemalloc

import numpy as np
from scipy.spatial import ConvexHull

import cmbench
from benchmarks.common import gaussian_set, median_seconds, show, timed
from cmbench.geometry.vectors import unit_columns
from tests.awkward import grasps


def _by_qhull(vectors):
    return -ConvexHull(vectors.T).equations[:, -1].max()


def _uniform(*shape):
    return unit_columns(np.random.default_rng(0).standard_normal(shape))


def _show_stack(what, sets, target, **question):
    """Both take the same sets in turns, so that a slow spell of the machine falls on both."""
    ratios = []
    for _ in range(5):
        ours, results = timed(cmbench.cosine_measures, sets, **question)
        peer, radii = timed(lambda: np.array([_by_qhull(vectors) for vectors in sets]))
        ratios.append((peer / ours, ours, peer))
    assert (results.status == "optimal").all()
    assert np.allclose(results.value[radii > 0], radii[radii > 0], rtol=0, atol=1e-9)
    ratio, ours, peer = sorted(ratios)[2]
    each = 1e6 / len(sets)
    figures = f"{ours * each:.3g} µs a set; Qhull {peer * each:,.0f}; {(radii > 0).mean():.0%} span"
    show(f"{what} / Qhull", figures, ratio, target)


def stacks():
    for contacts, count in ((4, 300), (12, 60)):
        sets = grasps(count, contacts, np.random.default_rng(0))
        _show_stack(f"grasps, 6 x {8 * contacts}", sets, 100, normalize=False)
    for *shape, target in ((5000, 3, 12, 10), (3000, 4, 20, 10), (500, 6, 24, 10), (100, 8, 24, 8)):
        _show_stack(f"a stack of {tuple(shape[1:])}", _uniform(*shape), target)
    for shape in ((200_000, 3, 12), (20_000, 6, 24)):
        sets = _uniform(*shape)
        one, two = (
            min(timed(cmbench.cosine_measures, sets, threads=threads)[0] for _ in range(3))
            for threads in (1, 2)
        )
        show(f"a stack of {shape[1:]}, two threads", f"{one:.2f} s and {two:.2f} s", one / two, 1.7)


def calls():
    """One call may take Qhull's time plus 0.1 ms."""
    for n in range(2, 7):
        rows = []
        for k in (n + 1, 2 * n, 20, 50, 100):
            vectors = gaussian_set(n, k)
            ours, peer = (median_seconds(f, vectors) for f in (cmbench.cosine_measure, _by_qhull))
            rows.append((1e3 * (ours - peer), k, 1e6 * ours, 1e6 * peer))
        excess, k, ours, peer = max(rows)
        figures = f"k={k}: {ours:.0f} µs; Qhull {peer:.0f} µs"
        show(f"n={n}, one call less Qhull, worst", figures, excess, 0.1, at_most=True, unit=" ms")


def _spiral(k):
    heights, turns = 1 - (2 * np.arange(k) + 1) / k, np.pi * (3 - 5**0.5) * np.arange(k)
    return np.vstack([np.sqrt(1 - heights**2) * [np.cos(turns), np.sin(turns)], heights])


def space():
    for name, make in (("uniform", lambda k: _uniform(3, k)), ("a spiral", _spiral)):
        for k in (3000, 20_000, 200_000):
            vectors = make(k)
            result = cmbench.cosine_measure(vectors)
            assert result.status == "optimal" and abs(result.value - _by_qhull(vectors)) < 1e-12
            ours, peer = (median_seconds(f, vectors) for f in (cmbench.cosine_measure, _by_qhull))
            figures = f"{1e3 * ours:.3g} ms; Qhull {1e3 * peer:,.0f} ms"
            show(f"{name}, (3, {k:,}) / Qhull", figures, peer / ours, 4)


def _working_megabytes(count):
    """Return the most memory that NumPy and Python held beyond the sets and the answer."""
    sets = _uniform(count, 3, 12)
    tracemalloc.start()
    results = cmbench.cosine_measures(sets)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(results) == count
    return (peak - kept) / 1e6


def _seconds_to_stop(sets, threads):
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    start = time.perf_counter()
    timer.start()
    try:
        cmbench.cosine_measures(sets, threads=threads)
    except KeyboardInterrupt:
        return time.perf_counter() - start - 0.5
    raise AssertionError("the stack was too short to interrupt")


def limits():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores Ctrl-C.
    few, many = map(_working_megabytes, (100_000, 1_000_000))
    figures = f"{few:.1f} MB and {many:.1f} MB"
    show("working memory, 10^6 sets / 10^5", figures, many / few, 1.1, at_most=True)
    shapes = (10**6, 3, 12), (50_000, 8, 24), (2000, 10, 200), (50, 3, 200_000), (9, 40, 400)
    slowest, shape = max(
        (_seconds_to_stop(_uniform(*shape), threads), shape[1:])
        for shape in shapes
        for threads in (1, 2)
    )
    show("Ctrl-C in a stack, slowest", f"sets of {shape}", slowest, 1, at_most=True, unit=" s")
