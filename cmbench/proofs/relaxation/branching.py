"""Branch-and-bound on the relaxation, worst bound first.

A split a.x <= θ adds one row to A, and with it the products with all other rows. It goes through
the mean of the relaxed solution, across its direction of greatest variance or along the vector
whose slack varies most.
"""

import heapq
import itertools
import math
import threading
from collections.abc import Iterator

import numpy as np

from cmbench.geometry.spanning import grow_until_spanning
from cmbench.geometry.vectors import Floats
from cmbench.kernels.search.searcher import Searcher, searcher_for
from cmbench.proofs.attempt import Attempt, Proof
from cmbench.proofs.relaxation.multipliers import NOTHING, homogeneous, measure_bound
from cmbench.proofs.relaxation.pairs import near_hole
from cmbench.proofs.relaxation.region import Bounding, Polytope, Region
from cmbench.proofs.relaxation.splitting import Iterate

_MAX_DEPTH = 100
# The tree stops growing when its multipliers and warm starts take about this much memory.
_MAX_BYTES = 6e8


class Tree:
    """The regions whose bounds, together, bound the set. Threads may share it."""

    def __init__(self, attempt: Attempt, hole: Floats) -> None:
        rows = attempt.rows
        k, n = rows.shape
        working = np.arange(k)
        if k > max(5 * n, 100):
            behind = np.argsort(rows @ hole)[: n // 4 + 1]
            working = grow_until_spanning(rows, np.union1d(near_hole(rows, hole), behind))[0]
        # Rows that a very deep hole leaves far behind would swamp the others.
        scale = 1 / np.maximum((1 - rows @ hole / attempt.value) / 50, 1.0)
        self._attempt = attempt
        self._polytope = Polytope(homogeneous(rows), working)
        self._root = Region(np.empty((0, n + 1)), working, scale)
        self._arrival = itertools.count()
        self._open = [(-math.inf, next(self._arrival), self._root)]
        self._busy: set[Region] = set()
        self._begun: dict[Region, Iterator[Iterate | None]] = {}
        self._bytes = 0
        self._lock = threading.Lock()

    @property
    def finished(self) -> bool:
        """Whether no region is left that more work could help."""
        return not self._open or self._open[0][2].closed(self._attempt)

    @property
    def gap(self) -> float:
        """How far the bound is from the value, as a share of it."""
        if not self._open:
            return 0.0
        return 1 - 1 / (math.sqrt(-self._open[0][0]) * self._attempt.value)

    def work(self, rng: np.random.Generator) -> None:
        """Bound regions until the attempt is done. A thread that finds none free searches."""
        searcher = searcher_for(self._attempt.rows, self._attempt, rng)
        while not self._attempt.done and (self._busy or not self.finished):
            if not self._advance(searcher):
                searcher.round()

    def _advance(self, searcher: Searcher) -> bool:
        """Bound the worst region, and split it if that is not enough. False if none is free."""
        with self._lock:
            if self.finished:
                return False
            # A region that a turn's end interrupted is taken up again first.
            place = next((i for i, e in enumerate(self._open) if e[2] in self._begun), 0)
            region = self._open.pop(place)[2]
            heapq.heapify(self._open)
            self._busy.add(region)
        steps = self._begun.pop(region, None)
        steps = steps or Bounding(self._polytope, region, self._attempt, self._report).steps()
        stalled = None
        for stalled in steps:
            if stalled is None and self._attempt.done:
                self._begun[region] = steps
                break
        if stalled is not None:
            mean, spread = _moments(stalled.factor)
            axes, widths, _ = np.linalg.svd(spread, full_matrices=False)
            axis = axes[:, 0]
            for side in (
                widths[0],
                -widths[0],
            ):  # The relaxation mixes holes; these are two of them.
                searcher.climb(mean + side * axis, 0)
            room = len(region.splits) < _MAX_DEPTH and self._bytes < _MAX_BYTES
            if room and region.bound is not NOTHING and not region.closed(self._attempt):
                # Neither kind of split is the better on all sets, so they take turns.
                normal = axis if len(region.splits) % 3 == 2 else self._most_varied_row(spread)
                self._split(region, mean, normal)
                self._bytes += 6 * region.bound.values.nbytes + stalled.factor.nbytes
        with self._lock:
            self._busy.remove(region)
            for leaf in region.children or [region]:
                heapq.heappush(self._open, (-leaf.bound.rho, next(self._arrival), leaf))
        self._report()
        return True

    def _most_varied_row(self, spread: Floats) -> Floats:
        rows = self._attempt.rows
        return np.asarray(rows[np.square(rows @ spread).sum(axis=1).argmax()])

    def _split(self, region: Region, mean: Floats, axis: Floats) -> None:
        # Sized so that the new slack varies a few times as much as all the others.
        reach = np.linalg.norm(
            self._attempt.rows[region.working] @ axis * region.scale[region.working]
        )
        row = np.append(axis @ mean, -axis) * (3 / reach)
        below, above = (
            Region(
                np.vstack([region.splits, side]),
                region.working,
                np.append(region.scale, 1.0),
                region.bound,
                region.iterate,
            )
            for side in (row, -row)
        )
        region.children, region.iterate = (below, above), None

    def _report(self) -> None:
        with self._lock:
            worst = [*self._busy, *(entry[2] for entry in self._open[:1])]
            rho = max(region.bound.rho for region in worst)
        if math.isfinite(rho):
            self._attempt.prove(measure_bound(rho, self._attempt.n), self._explain)

    def _explain(self) -> Proof:
        return {"rule": "relaxation", "tree": _explain(self._root)[1]}


def _explain(region: Region) -> tuple[float, Proof]:
    """Return the region's bound and its proof, leaving out splits that have not yet paid."""
    if region.children is not None:
        (rho_below, below), (rho_above, above) = map(_explain, region.children)
        if (rho := max(rho_below, rho_above)) < region.bound.rho:
            split = region.children[0].splits[-1]
            plane = {"normal": -split[1:], "threshold": float(split[0])}
            return rho, {**plane, "below": below, "above": above}
    return region.bound.rho, region.bound.explain()


def _moments(factor: Floats) -> tuple[Floats, Floats]:
    """Read Y as the moments of a random x: return its mean, and a factor of its covariance."""
    weight = np.linalg.norm(factor[0]) + 1e-100
    first, rest = factor[0] / weight, factor[1:] / weight
    mean = rest @ first
    return mean, rest - np.outer(mean, first)
