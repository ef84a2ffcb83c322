"""What the benchmarks share."""

import time

import numpy as np

import cmbench
from cmbench.geometry.vectors import normalise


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


def show(what, figures, measured, target, *, at_most=False, unit="x"):
    """Print one line, with whether the target is met."""
    met = measured <= target if at_most else measured >= target
    verdict = f"target {'<=' if at_most else '>='} {target:g}{unit}: {'met' if met else 'MISSED'}"
    print(f"{what:<38} {measured:>7.3g}{unit:<4} {verdict:<24} {figures}", flush=True)
