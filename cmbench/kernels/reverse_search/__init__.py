"""Listing the vertices of P by lexicographic reverse search."""

from typing import NamedTuple

from cmbench.geometry.vectors import Floats, rounding
from cmbench.kernels.candidates import Candidates
from cmbench.kernels.pivoting import Vertex
from cmbench.kernels.reverse_search.enumeration import Enumeration
from cmbench.run import Run

# A set that is degenerate but for noise near the width of a tie defeats the lexicographic rule.
# The walk's check then fails, and it is repeated on a polytope that is really perturbed.
_PERTURBATIONS = (0.0, 1e-8, 1e-6, 1e-4, 1e-3)


class Distance(NamedTuple):
    """A proved distance from 0 to the hull's boundary, and whether near-ties got in the way."""

    lower: float
    delicate: bool


def enumerate_vertices(rows: Floats, candidates: Candidates, run: Run) -> Distance | None:
    """Walk all the vertices. Return None if that proves nothing in time."""

    def settle(directions: Floats) -> None:
        vertex = Vertex(rows, run.rng)
        for direction in directions:
            vertex.move_to(direction)
            direction[:] = vertex.point
        candidates.add(directions)

    best, counted = 0.0, 0
    for perturbation in _PERTURBATIONS:
        run.count(-counted)
        enumeration = Enumeration(rows, run, perturbation)
        lower = enumeration.complete(candidates, settle if perturbation else candidates.add)
        best, counted = max(best, lower or 0.0), enumeration.vertices
        if run.done or best >= run.value * (1 - max(perturbation, 1e-8)) - 8 * rounding(
            rows.shape[1]
        ):
            break
    return Distance(best, perturbation > 0 or enumeration.met_slivers) if best > 0 else None
