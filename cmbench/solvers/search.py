"""An anytime heuristic: softmax descent to a hole, then tabu search over the vertices near it."""

import numpy as np

from cmbench.geometry.structure import distinct_rows
from cmbench.geometry.vectors import Floats
from cmbench.kernels.pivoting import as_rows
from cmbench.kernels.search import warm_up
from cmbench.kernels.search.searcher import searcher_for
from cmbench.kernels.threads import on_threads
from cmbench.proofs.hull import settle_if_not_spanning
from cmbench.solvers.contract import Run

__all__ = ["solve", "warm_up"]


def solve(vectors: Floats, run: Run) -> None:
    """Search until the run is done; `iterations` counts the vertices visited."""
    rows = as_rows(vectors)
    rows = rows[distinct_rows(rows)]
    if len(rows) > rows.shape[1]:
        searcher_for(rows, run, run.rng).first_look()
    if run.vector is not None and run.done:
        return
    if settle_if_not_spanning(rows, run) is not None:
        return

    def keep_searching(rng: np.random.Generator) -> None:
        searcher = searcher_for(rows, run, rng)
        while not run.done:
            searcher.round()

    on_threads(run, keep_searching)
