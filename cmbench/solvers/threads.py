"""Running one solver's work on several threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from cmbench.solvers.contract import Run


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
    with ThreadPoolExecutor(len(others)) as pool:
        futures = [pool.submit(guarded, rng) for rng in others]
        guarded(own)
        try:
            for future in futures:
                future.result()
        except BaseException:
            run.stop()
            raise
