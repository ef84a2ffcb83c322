"""One node of the branch-and-bound tree: a part of P, and the work of bounding it.

On a large set a node works with some of the rows, and takes in those that its solution violates.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from cmbench.geometry.vectors import Floats, Indices
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.relaxation import interior
from cmbench.proofs.relaxation.multipliers import NOTHING, Multipliers, certify, measure_bound
from cmbench.proofs.relaxation.splitting import Iterate, Splitting

_STEPS_PER_TURN = 20
# Products in one call of the kernel: about 10 ms.
_CALL_WORK = 30_000_000
_MOST_TURNS = 150
# Turns in a row in which the goal must look out of reach before a split.
_PATIENCE = 3
# Turns in which the bound must close 40% of its way to the goal, or else a split is made.
_WINDOW = 10
# The share by which a bound may exceed the goal and count as near it.
_NEAR = 1e-3


@dataclass(eq=False)
class Polytope:
    """What all the regions share.

    `slacks` has the rows (1, -d_i), and `bounding` the indices of some that already bound x.
    `crawled` is the time lost to slow convergence since the interior-point method last ran.
    """

    slacks: Floats
    bounding: Indices
    crawled: float = 0.0


@dataclass(eq=False)
class Region:
    """P cut by the rows `splits`, which are numbered on from the set's own.

    `scale` holds every row's weight in the iteration.
    """

    splits: Floats
    working: Indices
    scale: Floats
    bound: Multipliers = NOTHING
    iterate: Iterate | None = None
    children: tuple["Region", "Region"] | None = None

    def closed(self, attempt: Attempt) -> bool:
        """Whether the region can hold nothing that matters."""
        return measure_bound(self.bound.rho, attempt.n) >= attempt.goal


class _Progress:
    """By what share the estimate and the bound have exceeded the goal, turn by turn."""

    def __init__(self) -> None:
        self._estimates: list[float] = []
        self._bounds: list[float] = []

    def add(self, estimate: float, bound: float) -> None:
        self._estimates.append(estimate)
        self._bounds.append(bound)

    def relaxation_is_loose(self, has_parent: bool) -> bool:
        """Whether the estimate has come to rest above the goal, so that only a split can help."""
        bound = self._bounds[-1]
        # Near the goal, a slow drift between near-equal holes looks much like a true gap.
        patience, steady = (_PATIENCE, 0.6) if bound > _NEAR else (3 * _PATIENCE, 0.75)
        last = self._estimates[-patience:]
        if len(last) < patience or min(last) < steady * max(last) or last[-1] > 1.1 * bound:
            return False
        # A parent's bound stands meanwhile, so there is no need to wait for one's own.
        settled = has_parent and len(self._estimates) > patience
        return min(last) > (0.05 if settled else 0.7) * bound

    def is_crawling(self) -> bool:
        return len(self._bounds) > _WINDOW and self._bounds[-1] > 0.6 * self._bounds[-1 - _WINDOW]


class Bounding:
    """Tightens a region's bound until it closes, or until a split would pay better."""

    def __init__(
        self, polytope: Polytope, region: Region, attempt: Attempt, on_gain: Callable[[], None]
    ) -> None:
        self._polytope, self._region, self._attempt = polytope, region, attempt
        self._on_gain = on_gain
        self._latest = region.bound
        self._newest_rho = math.inf
        self._set_up()

    def steps(self) -> Iterator[Iterate | None]:
        """Yield None where work may pause, and last the relaxed solution if a split is due."""
        attempt, region, polytope = self._attempt, self._region, self._polytope
        worked, progress, inherited = 0.0, _Progress(), region.bound.rho
        for turn in range(1, _MOST_TURNS):
            at_once = _CALL_WORK // (len(self._labels) ** 2 * attempt.n) + 1
            for done in range(0, _STEPS_PER_TURN, at_once):
                start = time.perf_counter()
                self._relaxation.advance(min(at_once, _STEPS_PER_TURN - done))
                worked += time.perf_counter() - start
                yield None
            attempt.count(_STEPS_PER_TURN)
            if self._certify():
                return
            goal, all_rows = self._goal(), len(region.working) == len(polytope.slacks)
            self._relaxation.steer(goal, region.bound.rho, self._newest_rho, all_rows=all_rows)
            progress.add(self._relaxation.estimate / goal - 1, region.bound.rho / goal - 1)
            loose, crawling = (
                progress.relaxation_is_loose(region.splits.size > 0),
                progress.is_crawling(),
            )
            if (turn % 3 == 0 or loose or crawling) and self._take_violated():
                progress = _Progress()
                continue
            # Where splitting has not cured a crawl, near-equal holes are the likely cause.
            cost = interior.estimated_seconds(*self._constraints.shape)
            if not loose and 0.6 * cost < polytope.crawled + worked and cost < attempt.horizon:
                polytope.crawled = worked = 0.0
                yield from self._finish_by_interior_point()
                if region.closed(attempt):
                    return

                if not self._take_violated():
                    break
            elif loose:
                break
            elif crawling:
                if self._newest_rho > 2 * region.bound.rho - goal:  # The weights are astray.
                    region.scale **= 0.5
                # Where the last split gained little, another would only double the stuck regions.
                stuck = region.bound.rho - goal > 0.6 * (inherited - goal)
                if not (stuck and self._relaxation.estimate < goal and cost < attempt.horizon):
                    polytope.crawled += worked
                    break
                self._set_up()
                progress = _Progress()
        yield region.iterate

    def _finish_by_interior_point(self) -> Iterator[None]:
        self._region.scale[:] **= 0.25  # The method needs no help from extreme weights.
        self._set_up()
        for _ in self._relaxation.interior_steps():
            self._attempt.count()
            if self._certify():
                return
            yield None
            # Early iterates are infeasible, and an estimate means nothing until the bound agrees.
            estimate = self._relaxation.estimate
            if 0 < self._newest_rho - estimate < 0.4 * (estimate - self._goal()):
                return

    def _goal(self) -> float:
        """The level to aim at: a little past what closes the region."""
        value = self._attempt.value
        return (value - 0.75 * min(value - self._attempt.goal, value / 2)) ** -2

    def _certify(self) -> bool:
        """Turn the multipliers so far into a bound. Return whether that closes the region."""
        found = certify(self._constraints, self._labels, self._relaxation.weights)
        self._region.iterate = self._relaxation.iterate
        self._region.scale[self._labels] = self._relaxation.scale
        self._newest_rho = found.rho
        if math.isfinite(found.rho):
            self._latest = found
        if found.rho < self._region.bound.rho:
            self._region.bound = found
            self._on_gain()
        return self._region.closed(self._attempt)

    def _set_up(self) -> None:
        polytope, region = self._polytope, self._region
        k, depth = len(polytope.slacks), len(region.splits)
        self._labels = np.append(region.working, k + np.arange(depth))
        self._constraints = np.vstack([polytope.slacks[region.working], region.splits])
        self._relaxation = Splitting(self._constraints, region.scale[self._labels], self._goal())
        if region.iterate is not None:
            count = len(self._labels)
            place = np.full(k + depth, count)
            place[self._labels] = np.arange(count)
            weights = np.zeros((count + 1, count + 1))  # The last row takes what has been dropped.
            weights[place[self._latest.first], place[self._latest.second]] = self._latest.values
            self._relaxation.resume(region.iterate, (weights + weights.T)[:-1, :-1])

    def _take_violated(self) -> bool:
        """Add the rows whose products with the working ones are most negative, if there are any."""
        polytope, working = self._polytope, self._region.working
        k, size = polytope.slacks.shape
        if len(working) == k:
            return False
        slacks = polytope.slacks @ self._relaxation.iterate.factor * self._region.scale[:k, None]
        slacks /= np.linalg.norm(slacks[working], axis=1).mean()
        violation = np.concatenate(
            [
                np.linalg.norm(np.minimum(part @ slacks[working].T, 0.0), axis=1)
                for part in np.array_split(slacks, k // 2000 + 1)
            ]
        )
        worst = np.argsort(-violation)[: max(size, 20)]
        worst = worst[violation[worst] > max(2 * violation[working].max(), 1e-7)]
        if worst.size == 0:
            return False
        use = self._relaxation.weights[: len(working)].sum(axis=1)
        room = min(max(12 * size, 300), 3 * size + 1500)
        kept = working[np.argsort(-use)[: min(room, np.count_nonzero(use))]]
        self._region.working = np.union1d(np.append(kept, worst), polytope.bounding)
        self._set_up()
        return True
