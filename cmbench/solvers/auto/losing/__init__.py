"""The least measure left after f vectors are lost: min over u of the (f + 1)-th largest d.u.

It is the (f + 1)-cosine measure of Hare, Jarry-Bolduc, Kerleau and Royer (arXiv:2306.06383).
"""

import math
from collections.abc import Iterator

import numpy as np

from cmbench.geometry.vectors import Floats, Indices, unit_columns
from cmbench.proofs.attempt import Proof
from cmbench.run import Run
from cmbench.solvers.auto import share_for_angle
from cmbench.solvers.auto.losing.cover import Cover
from cmbench.solvers.auto.losing.parts import Part, bound_part, by_centroid, search_part
from cmbench.solvers.auto.losing.run import LosingRun

__all__ = ["LosingRun", "solve"]

# The first round's seconds, which double. The proof itself gets as many again as each round does.
_FIRST_SECONDS = 0.02
# What a round gives to deeper holes, and to a weaker bound. More delays a proof that is in reach.
_SHARE_FOR_HOLES, _SHARE_FOR_BOUND = 0.15, 0.15
# Random directions for each start of the search for holes, and the most products for them.
_SAMPLES, _MOST_PRODUCTS = 256, 2**20
_FINEST_GAP = 1e-9


def solve(vectors: Floats, run: Run) -> None:
    """Narrow [lower_bound, value] in rounds of growing length, and leave the proof on the run."""
    assert isinstance(run, LosingRun)
    work, seconds = _Work(np.ascontiguousarray(vectors.T), run), _FIRST_SECONDS
    work.start()
    while not run.done and run.lower_bound < work.goal:
        work.deepen(_SHARE_FOR_HOLES * seconds)
        if work.prove(seconds):
            return
        work.bound_by_groups(_SHARE_FOR_BOUND * seconds)
        seconds *= 2


class _Work:
    """The parts that have reached the goal, which only falls, and the grouping to try next."""

    def __init__(self, rows: Floats, run: LosingRun) -> None:
        self._rows, self._run = rows, run
        self._tol = max(run.tol * share_for_angle(*rows.shape), _FINEST_GAP)
        self._proved: list[Part] = []
        self._groups = run.lose + 1
        self._starts = self._fresh_starts()

    @property
    def goal(self) -> float:
        """The bound that would settle the question."""
        run = self._run
        if run.enough < run.value:
            return run.enough
        return run.value - 0.95 * self._tol * abs(run.value)

    def start(self) -> None:
        """Give a first interval, whatever the time: f + 1 groups cannot all be touched."""
        run = self._run
        run.offer(self._sampled())
        group_of = np.arange(run.k) % self._groups
        each = (np.arange(group, run.k, self._groups) for group in range(self._groups))
        parts = [by_centroid(self._rows, rows, run) for rows in each]
        self._report(Cover(run, group_of, parts, lambda _: None, lambda: True).search())

    def deepen(self, seconds: float) -> None:
        """From the best hole, and then from others, lose the nearest vectors and climb."""
        run, until = self._run, self._run.elapsed + seconds
        start = run.vector
        while start is not None and not run.done and run.elapsed < until:
            before = run.value
            search_part(self._rows, run, start)
            start = run.vector if run.value < before else next(self._starts)

    def prove(self, seconds: float) -> bool:
        """Try to cover every loss up to the goal, and say whether that is done."""
        run, until = self._run, self._run.elapsed + seconds
        cover = Cover(
            run,
            np.arange(run.k),
            self._proved,
            lambda lost: self._for_goal(lost, until),
            lambda: not run.done and run.elapsed < until,
        )
        return self._report(cover.search())

    def bound_by_groups(self, seconds: float) -> None:
        """Cover the losses of whole groups. If that is quick, take more groups next time."""
        run, until, target = self._run, self._run.elapsed + seconds, self.goal
        each = seconds / min(math.comb(self._groups, run.lose), 4 * self._groups)

        def bound(lost: Indices) -> Part | None:
            nonlocal target
            part = bound_part(self._rows, run, lost, target, self._tol, each)
            target = min(target, part.lower)
            return part

        group_of = run.rng.permutation(run.k) % self._groups
        cover = Cover(run, group_of, [], bound, lambda: not run.done and run.elapsed < until + each)
        if self._report(cover.search()) and all(part.final for part in cover.used):
            self._groups = min(self._groups + max(self._groups // (2 * run.lose), 1), run.k)

    def _for_goal(self, lost: Indices, until: float) -> Part | None:
        run = self._run
        part = bound_part(self._rows, run, lost, self.goal, 0.9 * self._tol, until - run.elapsed)
        if not part.final:
            return None
        self._proved.append(part)
        return part

    def _fresh_starts(self) -> Iterator[Floats]:
        """A loss opens a hole where the vector was, or widens one that is there."""
        while True:
            for row in self._rows[self._run.rng.permutation(self._run.k)]:
                if row.any():
                    yield row / np.linalg.norm(row)
                yield self._sampled()

    def _sampled(self) -> Floats:
        run, n = self._run, self._rows.shape[1]
        count = max(min(_SAMPLES, _MOST_PRODUCTS // self._rows.size), 1)
        directions = unit_columns(run.rng.standard_normal((n, count))).T
        return np.asarray(directions[run.values(directions).argmin()])

    def _report(self, found: tuple[float, Proof] | None) -> bool:
        if found is not None and found[0] > self._run.lower_bound:
            self._run.proof = found[1]
            self._run.bound(found[0])
        return found is not None
