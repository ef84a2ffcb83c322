"""A run that keeps the proof of its bound, and ends when there is nothing left to prove."""

import base64
import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmbench.geometry.vectors import EPS, ZERO, Floats, Indices
from cmbench.run import Run

# One step of a certificate, as docs/certificates.md describes it, with arrays in place of lists.
# A step that is costly to write is a function under the key `later`, which returns the rest.
Proof = dict[str, Any]

# The least relative gap that multipliers in double precision can be counted on to close.
_FINEST_GAP = 1e-9

_compiled: set[Callable[[], None]] = set()


class Attempt(Run):
    """Work on a set that stands for all or part of `parent`'s. The vectors are its `rows`.

    They need not have unit length. The work counts toward the parent, and stops when it does.

    Attributes
    ----------
    k, n
        The number of rows, and their dimension.
    enough
        A bound that ends the work, however wide the gap still is.
    folded
        Whether boxes are at work on a fundamental domain, so that none need cover the whole.
    turned
        Whether the axes already follow the polytope's shape.
    """

    def __init__(
        self,
        rows: Floats,
        parent: Run,
        on_progress: Callable[[Run], None],
        tol: float,
        enough: float = math.inf,
    ) -> None:
        super().__init__(
            rows.T,
            time_limit=math.inf,
            threads=parent.threads,
            seed=parent.rng,
            tol=tol,
            on_progress=on_progress,
        )
        self.rows, self.enough = rows, enough
        self.folded = self.turned = False
        self.k, self.n = map(int, rows.shape)
        self._deadline = math.inf
        self._parent = parent
        self._explain: Callable[[], Proof] = dict
        self._tried: set[Hashable] = set()

    @property
    def goal(self) -> float:
        """The lower bound that would settle the question, or come as near as rounding allows."""
        relative = max(0.98 * self.tol, _FINEST_GAP) * abs(self.value)
        goal = min(self.value - max(relative, 16 * EPS), self.enough)
        # The rules are made for spheres of about P's size.
        return max(goal, self.value / 4) if self.value > ZERO else goal

    @property
    def aim(self) -> float:
        """A bound a little past the goal, which leaves a rule room for its rounding."""
        return self.goal + min((self.value - self.goal) / 4, 3e-7 * abs(self.value))

    @property
    def elapsed(self) -> float:
        """Seconds since the whole run began."""
        return self._parent.elapsed

    @property
    def horizon(self) -> float:
        """Seconds that a plan may count on: the parent's time, or many times the run's age."""
        return min(self._parent.remaining, max(100.0, 10 * self.elapsed))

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

    def enough_before(self, relative: float, absolute: float) -> float:
        """Return what a part must prove, if its bound will be lowered by so much."""
        return (self.enough + 2 * absolute) * (1 + 2 * relative)

    def count(self, steps: int = 1) -> None:
        """Add to the parent's work."""
        self._parent.count(steps)

    def compile(self, warm_up: Callable[[], None]) -> None:
        """Compile or load the kernels that the next step needs. No clock counts that."""
        if warm_up not in _compiled:
            self._off_the_clock(warm_up)
            _compiled.add(warm_up)

    def _off_the_clock(self, work: Callable[[], None]) -> None:
        self._parent._off_the_clock(work)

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


def packed(array: NDArray[Any], kind: str) -> str:
    """Write a long array compactly: its entries as the NumPy type `kind`, in base 64."""
    return base64.b64encode(np.ascontiguousarray(array, dtype=kind).data).decode()


def packed_indices(array: NDArray[Any], count: int) -> str:
    """Write indices below `count` in the least of 1, 2 and 4 bytes each that holds them all."""
    return packed(array, "u1" if count <= 2**8 else "<u2" if count <= 2**16 else "<u4")
