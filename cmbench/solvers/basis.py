"""Basis enumeration (Hare and Jarry-Bolduc, 2020).

A cosine vector of a positive spanning set is the Gram vector of a basis within the set: the
direction at one acute angle to all n of its vectors. So try the Gram vector of every basis.
"""

from cmbench.geometry.vectors import Floats
from cmbench.kernels import subsets
from cmbench.kernels.candidates import Candidates
from cmbench.kernels.pivoting import as_rows
from cmbench.solvers.contract import Run
from cmbench.solvers.requirements import rehearse, require_positive_spanning


def solve(vectors: Floats, run: Run) -> None:
    """Enumerate the bases; `iterations` counts them."""
    require_positive_spanning(vectors)
    rows = as_rows(vectors)
    candidates = Candidates(rows, run)
    finished = subsets.try_subsets(rows, rows.shape[1], subsets.EQUIANGULAR, candidates, run)
    if finished and run.vector is not None:
        subsets.finish(candidates, run)


def warm_up() -> None:
    """Compile the kernels."""
    rehearse(solve)
