"""KKT point enumeration (Regis, 2021; Algorithm 1 of Hare and Sun), for any finite set.

At a KKT point u with value z, z u is a convex combination of the active vectors.

- If z is not 0, a linearly independent subset T of them will do, and u is plus or minus the
  direction in span T at equal angles to all of T. Subsets are taken by size, from 1 up.
- If z is 0, u lies in the cone {u : Du <= 0}. That cone holds a line, orthogonal to the whole
  set, or has an extreme ray, orthogonal to n - 1 independent vectors.

Each direction is judged by its value on the whole set. That replaces the tests of the
multipliers' signs and of the empty cone: what fails them cannot beat the minimiser, which
passes, but it can serve as an incumbent.
"""

import numpy as np

from cmbench.geometry.vectors import Floats
from cmbench.kernels import subsets
from cmbench.kernels.candidates import Candidates
from cmbench.kernels.pivoting import as_rows
from cmbench.solvers.contract import Run
from cmbench.solvers.requirements import rehearse


def solve(vectors: Floats, run: Run) -> None:
    """Enumerate the independent subsets; `iterations` counts them."""
    rows = as_rows(vectors)
    k, n = rows.shape
    candidates = Candidates(rows, run)
    _, singular, axes = np.linalg.svd(rows, full_matrices=k < n)
    rank = int((singular > subsets.DEPENDENT).sum())
    normals = axes[min(rank, n - 1) :]
    candidates.add(np.vstack([normals, -normals]))
    passes = [(size, subsets.BOTH_SIGNS) for size in range(1, rank + 1)]
    if rank == n > 1:
        passes.append((n - 1, subsets.ORTHOGONAL))
    if all(subsets.try_subsets(rows, size, mode, candidates, run) for size, mode in passes):
        subsets.finish(candidates, run)


def warm_up() -> None:
    """Compile the kernels."""
    rehearse(solve)
