"""Vertex enumeration by lexicographic reverse search: Algorithm 2 of Hare and Sun."""

from cmbench.geometry.vectors import Floats
from cmbench.solvers.candidates import Candidates
from cmbench.solvers.contract import Run
from cmbench.solvers.pivoting import Vertex, as_rows
from cmbench.solvers.requirements import rehearse, require_positive_spanning
from cmbench.solvers.vertex.enumeration import Enumeration

# A set that is degenerate but for noise near the width of a tie defeats the lexicographic rule.
# The walk's check then fails, and it is repeated on a polytope that is really perturbed.
_PERTURBATIONS = (0.0, 1e-8, 1e-6, 1e-4, 1e-3)


def solve(vectors: Floats, run: Run) -> None:
    """Enumerate the vertices; `iterations` counts each once, however many bases it has."""
    require_positive_spanning(vectors)
    rows = as_rows(vectors)
    candidates = Candidates(rows, run)
    lower = enumerate_vertices(rows, candidates, run)
    if lower is not None:
        candidates.finish(lower)


def enumerate_vertices(rows: Floats, candidates: Candidates, run: Run) -> float | None:
    """Return the least distance from 0 to the hull's boundary, or None if it stays unproved."""

    def settle(directions: Floats) -> None:
        vertex = Vertex(rows, run.rng)
        for direction in directions:
            vertex.move_to(direction)
            direction[:] = vertex.point
        candidates.add(directions)

    for perturbation in _PERTURBATIONS:
        enumeration = Enumeration(rows, run, perturbation)
        lower = enumeration.complete(candidates, settle if perturbation else candidates.add)
        if lower is not None or run.done:
            return lower
        run.count(-enumeration.vertices)
    return None


def warm_up() -> None:
    """Compile the kernels."""
    rehearse(solve)
