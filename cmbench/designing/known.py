"""The sizes whose best set is known or conjectured."""

import heapq
import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from cmbench.designing.request import Request
from cmbench.families.bases import optimal_orthogonal_basis
from cmbench.geometry.vectors import Floats, unit_columns

PROVED, CONJECTURED, FOUND = "best possible", "conjectured best", "best found"
_DECIMALS = 13


class Known(NamedTuple):
    """A set, its cosine measure, and whether a theorem or a conjecture says that it is best."""

    rows: Floats
    value: float
    standing: str


def known_best(request: Request) -> Known | None:
    """Return the best set, if it takes no search.

    For k <= 2n, Boeroeczky and Wintsche (2003) conjecture that it is k - n orthogonal regular
    simplices. That is a theorem for one simplex, for two (their own), for the octahedron (Fejes
    Toth), and for the cross-polytope in R^4 (Dalla, Larman, Mani-Levitska and Zong). Among n lines
    orthogonal ones are best: the mean of |x|^2 over the poles x is the trace of the inverse Gram
    matrix, which is at least n.
    """
    n, k, kept = request.n, request.k, request.kept
    if n == 1:
        signs = np.resize([-1.0, 1.0], (request.rows - len(kept), 1))
        return Known(np.vstack([kept, signs * (kept[0] if len(kept) else -1)]), 1.0, PROVED)
    if n == 2 and len(kept):
        (added,), widest = split_arcs([kept], request.rows - len(kept), request.opposites)
        return Known(np.vstack([kept, added]), math.cos(widest / 2), PROVED)
    if n == 2:
        return Known(polygon(k, request.opposites), math.cos(math.pi / k), PROVED)
    if k > 2 * n or len(kept):
        return None
    if request.opposites:
        return Known(np.eye(n), 1 / math.sqrt(n), PROVED)
    made = optimal_orthogonal_basis(n, k)
    assert made.cosine_measure is not None
    settled = k <= n + 2 or (k == 2 * n and n <= 4)
    return Known(
        unit_columns(made.matrix).T, made.cosine_measure, PROVED if settled else CONJECTURED
    )


def polygon(k: int, opposites: bool) -> Floats:
    """Return the regular polygon of k vectors."""
    return _on_circle(2 * math.pi / k * np.arange(k // 2 if opposites else k, dtype=np.float64))


def _on_circle(angles: Floats) -> Floats:
    rows = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.where(np.abs(rows) < 1e-15, 0.0, rows)


def split_arcs(planes: list[Floats], cuts: int, opposites: bool) -> tuple[list[Floats], float]:
    """Add rows to sets in the plane, each to the widest arcs of all, which are split evenly.

    Return the new rows of each plane, and the widest arc that is left.
    """
    turn = math.pi if opposites else 2 * math.pi
    ends = [np.sort(np.arctan2(rows[:, 1], rows[:, 0]) % turn) for rows in planes]
    arcs = np.concatenate([np.diff(angles, append=angles[0] + turn) for angles in ends])
    # No arc gets more here than it needs, and few cuts are left.
    parts = np.maximum(np.floor(arcs / arcs.sum() * cuts), 1).astype(int)

    def entry(place: int) -> tuple[float, int]:
        """Rounding makes equal arcs tie, so that one plane is finished before the next."""
        return -round(arcs[place] / parts[place], _DECIMALS), place

    widest = sorted(map(entry, range(len(arcs))))
    for _ in range(cuts + len(arcs) - parts.sum()):
        parts[place := widest[0][1]] += 1
        heapq.heapreplace(widest, entry(place))
    pieces = (
        angle + arc * np.arange(1, count) / count
        for angle, arc, count in zip(np.concatenate(ends), arcs, parts, strict=True)
    )
    added = [_on_circle(np.concatenate(list(islice(pieces, len(rows))))) for rows in planes]
    return added, float((arcs / parts).max())
