"""Vertex enumeration by lexicographic reverse search: Algorithm 2 of Hare and Sun."""

from cmbench.geometry.vectors import Floats
from cmbench.kernels.candidates import Candidates
from cmbench.kernels.pivoting import as_rows
from cmbench.kernels.reverse_search import enumerate_vertices
from cmbench.solvers.contract import Run
from cmbench.solvers.requirements import rehearse, require_positive_spanning


def solve(vectors: Floats, run: Run) -> None:
    """Enumerate the vertices; `iterations` counts each once, however many bases it has."""
    require_positive_spanning(vectors)
    rows = as_rows(vectors)
    candidates = Candidates(rows, run)
    lower = enumerate_vertices(rows, candidates, run)
    if lower is not None:
        candidates.finish(lower)


def warm_up() -> None:
    """Compile the kernels."""
    rehearse(solve)
