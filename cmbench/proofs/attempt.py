"""A run that keeps the proof of its bound, and ends when there is nothing left to prove."""

import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

from cmbench.geometry.vectors import EPS, Floats, Indices
from cmbench.run import Run

# One step of a certificate, as docs/formats.md describes it, with arrays in place of lists.
Proof = dict[str, Any]

# The least relative gap that multipliers in double precision can be counted on to close.
_FINEST_GAP = 1e-9


class Attempt(Run):
    """Work on a set that stands for all or part of `parent`'s. The vectors are its `rows`.

    They need not have unit length. The work counts toward the parent, and stops when it does.
    """

    def __init__(
        self, rows: Floats, parent: Run, on_progress: Callable[[Run], None], tol: float
    ) -> None:
        super().__init__(
            rows.T,
            time_limit=math.inf,
            threads=parent.threads,
            seed=parent.rng,
            tol=tol,
            on_progress=on_progress,
        )
        self.rows = rows
        self._deadline = math.inf
        self._parent = parent
        self._tried: set[Hashable] = set()
        self._explain: Callable[[], Proof] = dict

    @property
    def goal(self) -> float:
        """The lower bound that would settle the question, or come as near as rounding allows."""
        relative = max(0.98 * self.tol, _FINEST_GAP) * abs(self.value)
        return self.value - max(relative, 16 * EPS)

    @property
    def settled(self) -> bool:
        """Whether the bound has reached the goal."""
        return self.vector is not None and (self.gap <= self.tol or self.lower_bound >= self.goal)

    @property
    def remaining(self) -> float:
        """Seconds left, within the parent's time and any `for_at_most`."""
        if self._stopped or self.settled:
            return 0.0
        return max(min(self._parent.remaining, self._deadline - self.elapsed), 0.0)

    def count(self, steps: int = 1) -> None:
        """Add to the parent's work."""
        self._parent.count(steps)

    @contextmanager
    def for_at_most(self, seconds: float) -> Iterator[None]:
        """Within this block, be done after so many seconds."""
        outer, self._deadline = self._deadline, min(self._deadline, self.elapsed + seconds)
        try:
            yield
        finally:
            self._deadline = outer

    def first_time(self, work: Hashable) -> bool:
        """Whether this piece of work is new. From now on it is not."""
        with self._lock:
            new = work not in self._tried
            self._tried.add(work)
        return new

    def prove(self, lower: float, explain: Callable[[], Proof]) -> None:
        """Report a bound, with a function that writes its proof if it stays the best."""
        with self._lock:
            if lower > self.lower_bound:
                self._explain = explain
                self.bound(lower)

    def explain(self) -> Proof:
        """Return the proof of `lower_bound`."""
        return self._explain()


def of_subset(indices: Indices, proof: Proof) -> Proof:
    """A bound for some of the vectors holds for all of them."""
    return {"rule": "subset", "rows": indices, "proof": proof}
