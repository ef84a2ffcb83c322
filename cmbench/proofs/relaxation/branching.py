"""Branch-and-bound on the relaxation, worst bound first.

A split a.x <= θ adds one row to A, and with it the products with all other rows. It goes through
the mean of the relaxed solution, across its direction of greatest variance or along the vector
whose slack varies most.
"""

import math
import threading
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from cmbench.geometry.spanning import grow_until_spanning
from cmbench.geometry.vectors import Floats
from cmbench.kernels import work as steps
from cmbench.kernels.pool import Pool
from cmbench.kernels.search.searcher import Searcher, searcher_for
from cmbench.proofs.attempt import Attempt, Proof
from cmbench.proofs.mixtures import search_mixture
from cmbench.proofs.multipliers import NOTHING, homogeneous, measure_bound
from cmbench.proofs.relaxation.bounding import Bounding
from cmbench.proofs.relaxation.pairs import near_hole
from cmbench.proofs.relaxation.policy import tighten
from cmbench.proofs.relaxation.region import Polytope, Region

# The tree stops growing at this depth, or when its multipliers and warm starts take this memory.
_MOST_DEPTH, _MOST_BYTES = 100, 6e8
# All rows work from the start, if they are at most so many for each dimension, or so many in all.
_ALL_PER_DIMENSION, _ALL_ROWS = 5, 100
# Otherwise those around the hole do, and one far behind it for so many dimensions.
_DIMENSIONS_PER_BEHIND = 4
# Rows with a larger slack than this at the hole are scaled down, or they would swamp the others.
_MOST_SLACK = 50
# Neither kind of split is the better on all sets, so one in so many is across the main axis.
_AXIS_EVERY = 3
# A split's row is sized so that its slack varies this many times as much as all the others.
_SPLIT_WEIGHT = 3


class Tree:
    """The regions whose bounds, together, bound the set. Threads share it."""

    def __init__(self, attempt: Attempt, hole: Floats) -> None:
        rows, k, n = attempt.rows, attempt.k, attempt.n
        working = np.arange(k)
        if k > max(_ALL_PER_DIMENSION * n, _ALL_ROWS):
            behind = np.argsort(rows @ hole)[: n // _DIMENSIONS_PER_BEHIND + 1]
            working = grow_until_spanning(rows, np.union1d(near_hole(rows, hole), behind))[0]
            attempt.meter.charge(steps.WORKING_ROWS, k, n)
        scale = 1 / np.maximum((1 - rows @ hole / attempt.value) / _MOST_SLACK, 1.0)
        self._attempt = attempt
        self._polytope = Polytope(homogeneous(rows), working)
        self._root = Region(np.empty((0, n + 1)), working, scale)
        self._begun: dict[Region, Iterator[None]] = {}
        self._open = Pool([self._root], self._priority)
        self._bytes = 0
        self._lock = threading.Lock()

    @property
    def finished(self) -> bool:
        """Whether no region is left that more work could help."""
        return not self._open

    @property
    def has_split(self) -> bool:
        """Whether the root's relaxation was not enough."""
        return self._root.children is not None

    @property
    def gap(self) -> float:
        """How far the bound is from the goal, as a share of that."""
        return 1 - 1 / (math.sqrt(self._root.rho) * self._attempt.goal)

    def advance(self, *, alone: bool) -> None:
        """Bound regions until the attempt is done. A thread that finds none free searches."""
        searcher = cache(partial(searcher_for, self._attempt.rows, self._attempt))
        self._open.work(
            self._attempt,
            lambda region, rng: self._expand(region, searcher(rng)),
            alone=alone,
            meanwhile=lambda rng: searcher(rng).round(),
        )

    def _priority(self, region: Region) -> float:
        """A region that a turn's end interrupted is taken up again first."""
        return math.inf if region in self._begun else region.bound.rho

    def _expand(self, region: Region, searcher: Searcher) -> tuple[Region, ...]:
        """Bound the region, and split it if that is not enough. Return what is left open."""
        attempt, work = self._attempt, self._begun.pop(region, None)
        if region.closed(attempt):
            return ()
        report = partial(self._report, region)
        work = work or tighten(Bounding(self._polytope, region, attempt, report))
        for _ in work:
            if attempt.done:
                self._begun[region] = work
                return (region,)
        if region.closed(attempt):
            return ()
        assert region.iterate is not None
        mean, spread, axis = search_mixture(region.iterate.factor, searcher)
        room = len(region.splits) < _MOST_DEPTH and self._bytes < _MOST_BYTES
        if not room or region.bound is NOTHING or region.closed(attempt):
            return (region,)
        self._bytes += 6 * region.bound.values.nbytes + region.iterate.factor.nbytes
        across = len(region.splits) % _AXIS_EVERY == _AXIS_EVERY - 1
        return self._split(region, mean, axis if across else self._most_varied_row(spread))

    def _most_varied_row(self, spread: Floats) -> Floats:
        rows = self._attempt.rows
        return np.asarray(rows[np.square(rows @ spread).sum(axis=1).argmax()])

    def _split(self, region: Region, mean: Floats, axis: Floats) -> tuple[Region, ...]:
        reach = np.linalg.norm(
            self._attempt.rows[region.working] @ axis * region.scale[region.working]
        )
        row = np.append(axis @ mean, -axis) * (_SPLIT_WEIGHT / reach)
        below, above = (
            Region(
                np.vstack([region.splits, side]),
                region.working,
                np.append(region.scale, 1.0),
                region.bound,
                region.iterate,
                parent=region,
                rho=region.bound.rho,
            )
            for side in (row, -row)
        )
        region.children, region.iterate = (below, above), None
        return above, below

    def _report(self, region: Region) -> None:
        with self._lock:
            region.pass_up()
        self._attempt.prove(measure_bound(self._root.rho, self._attempt.n), self._explain)

    def _explain(self) -> Proof:
        return {"rule": "relaxation", "tree": self._root.explain()[1]}
