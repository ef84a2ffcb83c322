"""What the benchmarks share."""

import math
import statistics
import time
from pathlib import Path

import numpy as np

import cmbench
from cmbench.geometry.vectors import normalise
from cmbench.harness.scoring import disguise

SHARED = Path(__file__).resolve().parents[2] / "shared"


def gaussian_set(n, k):
    """Return the first seeded Gaussian set of that shape that spans positively."""
    rng = np.random.default_rng(0)
    while not cmbench.is_positive_spanning(vectors := rng.standard_normal((n, k))):
        pass
    return normalise(vectors)


def rate_of(solver, vectors, seconds=2.0, threads=1):
    """Return one of our solvers' iterations a second, set-up included."""
    result = cmbench.cosine_measure(vectors, solver, seconds, threads)
    return result.iterations / result.wall_time


def rate_of_steps(steps, seconds=2.0):
    """Return how many items a second an iterator yields."""
    start = time.perf_counter()
    for count, _ in enumerate(steps, 1):  # noqa: B007
        if time.perf_counter() - start > seconds:
            break
    return count / (time.perf_counter() - start)


def timed(function, *arguments, **keywords):
    """Return the seconds that a call takes, and its result."""
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - start, result


def median_seconds(function, *arguments):
    """Repeat a call for about 0.3 s, and return its median time."""
    times = [timed(function, *arguments)[0]]
    while sum(times) < 0.3 and len(times) < 200:
        times.append(timed(function, *arguments)[0])
    return statistics.median(times)


def show(what, figures, measured, target, *, at_most=False, unit="x"):
    """Print one line, with whether the target is met."""
    met = measured <= target if at_most else measured >= target
    verdict = f"target {'<=' if at_most else '>='} {target:g}{unit}: {'met' if met else 'MISSED'}"
    print(f"{what:<38} {measured:>7.3g}{unit:<4} {verdict:<24} {figures}", flush=True)


def disguised(matrix, seed=0):
    """Return the set rotated and permuted."""
    return disguise(normalise(matrix), seed)[0]


def shared_sets(pattern):
    """Yield the name and matrix of each such set beside the checkout, or say that there is none."""
    paths = sorted(SHARED.glob(pattern))
    if not paths:
        print(f"../shared/{pattern} is absent, so that is not measured")
    for path in paths:
        yield path.stem, disguised(cmbench.read_set(path))


def seconds_to_prove(vectors, limit=60.0, **settings):
    """Return how long a call of `auto` takes, or infinity if it ends without its proof."""
    seconds, result = timed(cmbench.cosine_measure, vectors, time_limit=limit, **settings)
    return seconds if result.status in ("optimal", "at_least") else math.inf


def show_proved(what, vectors, target, **settings):
    """Print the time to a proof, which is given twice its target."""
    seconds = seconds_to_prove(vectors, 2 * target, **settings)
    show(what, "", seconds, target, at_most=True, unit=" s")


def show_threads(what, vectors):
    """Print how many times faster a proof is on two threads."""
    one, two = (seconds_to_prove(vectors, 120, threads=threads) for threads in (1, 2))
    show(f"{what}, two threads", f"{one:.2f} s and {two:.2f} s", one / two, 1.7)


def show_check(what, vectors):
    """Print the time that checking takes, as a share of 5 times that of finding plus 2 s."""
    finding, result = timed(cmbench.cosine_measure, vectors, time_limit=120)
    certificate = result.certificate
    checking, verdict = timed(cmbench.verify, vectors, certificate)
    figures = f"found in {finding:.2f} s, checked in {checking:.2f} s by {', '.join(verdict.rules)}"
    show(f"{what}, check / allowance", figures, checking / (5 * finding + 2), 1, at_most=True)
    return certificate
