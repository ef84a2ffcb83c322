"""One pass of reverse search: its stack of subtrees, its threads and its check."""

import math
import threading
from collections.abc import Callable

import numpy as np

from cmbench.geometry.vectors import Floats, Indices
from cmbench.kernels.candidates import BUFFER, Candidates
from cmbench.kernels.pivoting import Vertex
from cmbench.kernels.reverse_search import tree
from cmbench.kernels.threads import on_threads
from cmbench.run import Run

_ROOTS_PER_CALL = 256
_STACK_BYTES = 64e6


def seconds_per_basis(k: int, n: int) -> float:
    """A rough cost of one step, for choosing between methods."""
    return 2e-7 + 5e-10 * n * k


class Enumeration:
    """The vertices of {x : Dx <= 1 + perturbation * r}, for a random r between 0 and 1.

    Memory is a stack of unexplored subtrees, which grows with the tree's depth alone.
    """

    def __init__(self, rows: Floats, run: Run, perturbation: float = 0.0) -> None:
        k, n = rows.shape
        self._rows, self._run, self._exact = rows, run, perturbation == 0.0
        root = Vertex(rows, run.rng)
        root.sides[0] += perturbation * run.rng.random(k)
        self._failed = not root.move_to(run.rng.standard_normal((n,)))
        self._sides = root.sides
        self._weights = run.rng.uniform(1.0, 2.0, (k,))
        self._hashes = run.rng.integers(2**64, size=(k,), dtype=np.uint64)
        self._root = np.append(root.basis, 0)[None]
        self._objective = root.point
        if not self._failed:
            self._objective = self._weights[root.basis] @ rows[root.basis]
        self._pending = [self._root]
        self._busy = self._checksum = 0
        self._lower = math.inf
        self._changed = threading.Condition()
        self.vertices = 0
        self.met_slivers = False

    def complete(self, candidates: Candidates, hand_over: Callable[[Floats], None]) -> float | None:
        """Walk the whole tree and return a lower bound, or None if time or the check failed."""
        k, n = self._rows.shape
        budget = max(2 * n, int(5e-3 / seconds_per_basis(k, n)))
        height = int(np.clip(_STACK_BYTES / (8 * (n + 2) * (k + 1)), 1, 24))

        def work(_: np.random.Generator) -> None:
            stack = np.empty((height, n + 2, k + 1))
            while (roots := self._take()) is not None:
                levels = np.array([min(self._lower, 2.0), *candidates.limits()])
                deferred, found, tally = self._explore(roots, budget, stack, levels)
                hand_over(found)
                self._give_back(deferred, tally, levels[tree.LOWER])

        on_threads(self._run, work)
        closed = not (self._failed or self._pending or self._checksum)
        return self._lower if closed else None

    def estimate(self, ceiling: float, beam: int) -> float:
        """Estimate the number of bases from `beam` random ones per level; stop at `ceiling`."""
        k, n = self._rows.shape
        stack = np.empty((1, n + 2, k + 1))
        sample, width, total = self._root, 1.0, 1.0
        while len(sample) and total < ceiling:
            if self._failed or self._run.done or sample[0, n] > 20 * (k + n):
                return math.inf
            parts = np.array_split(sample, len(sample) // 24 + 1)
            walks = [self._explore(part, 1 << 40, stack, np.zeros(3)) for part in parts]
            if any(tally[tree.FAILED] for _, _, tally in walks):
                return math.inf
            children = np.concatenate([deferred for deferred, _, _ in walks])
            width *= len(children) / len(sample)
            total += width
            sample = children[self._run.rng.permutation(len(children))[:beam]]
        return total

    def _explore(
        self, roots: Indices, budget: int, stack: Floats, levels: Floats
    ) -> tuple[Indices, Floats, Indices]:
        n = self._rows.shape[1]
        deferred = np.empty((2 * (_ROOTS_PER_CALL + 25 * n), n + 1), np.int64)
        found, tally = np.empty((BUFFER, n)), np.zeros(6, np.int64)
        problem = self._rows, self._sides, self._objective, self._weights, self._hashes, self._exact
        tree.explore(*problem, roots, budget, stack, deferred, found, tally, levels)
        return deferred[: tally[tree.DEFERRED]].copy(), found[: tally[tree.FOUND]], tally

    def _take(self) -> Indices | None:
        with self._changed:
            while not (self._failed or self._run.done):
                if self._pending:
                    roots = self._pending.pop()
                    share = min(_ROOTS_PER_CALL, -(-len(roots) // self._run.threads))
                    if share < len(roots):
                        self._pending.append(roots[:-share])
                    self._busy += 1
                    return roots[-share:]
                if not self._busy:
                    break
                self._changed.wait(0.05)
            return None

    def _give_back(self, deferred: Indices, tally: Indices, lower: float) -> None:
        k, n = self._rows.shape
        # No simplex path is this long, unless rounding has closed a cycle.
        cycling = len(deferred) > 0 and deferred[:, n].max() > 20 * (k + n)
        self._run.count(tally[tree.VERTICES])
        with self._changed:
            self._failed |= bool(tally[tree.FAILED] or cycling)
            self._checksum ^= int(tally[tree.CHECKSUM])
            self._lower = min(self._lower, float(lower))
            self.vertices += int(tally[tree.VERTICES])
            self.met_slivers |= bool(tally[tree.SLIVERS])
            if len(deferred):
                self._pending.append(deferred)
            self._busy -= 1
            self._changed.notify_all()
