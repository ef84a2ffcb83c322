"""Running one solver's work on several threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from cmbench.run import Run


@cache
def available_cores() -> int:
    """Return the cores that this process may use, minding affinity and container quotas."""
    from joblib import cpu_count  # Slow to import, and one thread needs no count.

    return int(cpu_count())


@cache
def _blas() -> Any:
    import_module("scipy.linalg")  # SciPy has a BLAS of its own, seen only once it is loaded.
    return ThreadpoolController().select(user_api="blas")


def limit_blas(threads: int) -> AbstractContextManager[Any]:
    """Hold NumPy's and SciPy's BLAS to that many threads, for a `with` block."""
    # BLAS threads spin while they wait, so more of them than cores is ruinous.
    capped = threads if threads == 1 else min(threads, available_cores())
    limit: AbstractContextManager[Any] = _blas().limit(limits=capped)
    return limit


def on_threads(run: Run, work: Callable[[np.random.Generator], None]) -> None:
    """Call `work` once on each of the run's threads, each with a generator of its own.

    An error in one of them, or Ctrl-C, stops the run, so that the others return too.
    """
    if run.threads == 1:
        work(run.rng)
        return

    def guarded(rng: np.random.Generator) -> None:
        try:
            work(rng)
        except BaseException:
            run.stop()
            raise

    own, *others = run.rng.spawn(run.threads)
    with limit_blas(1), ThreadPoolExecutor(len(others)) as pool:
        futures = [pool.submit(guarded, rng) for rng in others]
        guarded(own)
        try:
            for future in futures:
                future.result()
        except BaseException:
            run.stop()
            raise
