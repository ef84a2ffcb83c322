"""The rule for n opposite pairs ±b_i, where 1/cm^2 is the largest y'Qy over signs y.

Q is the inverse Gram matrix. If diag(mu) - Q = L'L, then y'Qy = sum(mu) - |Ly|^2, so signs that
beat the incumbent lie in a thin ellipsoid, whose sign vectors can be listed. Where that would take
long, one more sign is fixed and mu is chosen afresh, worst bound first.
"""

import heapq
import itertools
import math
import threading
from collections.abc import Callable

import numpy as np

from cmbench.geometry.structure import paired_basis
from cmbench.geometry.vectors import EPS
from cmbench.kernels.threads import on_threads
from cmbench.proofs.attempt import Attempt, Proof
from cmbench.proofs.rule import Rule
from cmbench.proofs.signs.face import Bounding, Face

_MOST_DIMENSIONS = 400
_SECONDS_PER_NODE = 1e-8
# The tree stops growing when it takes about this much memory.
_MOST_BYTES = 6e8


class Signs(Rule):
    """The faces whose bounds, together, bound the set. Threads share them."""

    anytime, most_search = True, 15.0

    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None]) -> None:
        super().__init__(attempt, solve)
        n = attempt.n
        self._root: Face | None = None
        self._open: list[tuple[float, int, Face]] = []
        self._busy: dict[Face, float] = {}
        self._arrival = itertools.count()
        self._closed_rho = self._bytes = 0.0
        self._changed = threading.Condition()
        self._seconds_per_face = 1e-4 + 1e-9 * n**3
        # A split costs two more faces, and saves about a third of the nodes.
        self._worth_a_split = 6 * self._seconds_per_face / _SECONDS_PER_NODE
        self._cost = 5 * self._seconds_per_face

    @staticmethod
    def applies(attempt: Attempt) -> bool:
        """Whether the set is plus and minus a basis, to well within the tolerance."""
        return attempt.n <= _MOST_DIMENSIONS and _pairs(attempt) is not None

    def cost(self) -> float:
        """From the open faces' estimates."""
        return self._cost

    def advance(self, seconds: float) -> None:
        """Bound faces, worst first."""
        attempt = self.attempt
        if self._root is None and not self._set_up():
            self._cost = math.inf
            return
        with attempt.for_at_most(seconds):
            if len(self._open) > 1:
                on_threads(attempt, self._work)
            else:
                self._work(attempt.rng, once=True)
        stride = len(self._open) // 200 + 1
        sizes = np.array([entry[2].nodes for entry in self._open[::stride]]) / self._worth_a_split
        faces = 1 + 6 * np.minimum(sizes, sizes ** (2 / 3))
        self._cost = stride * faces.sum() * self._seconds_per_face / attempt.threads or math.inf

    @staticmethod
    def warm_up() -> None:
        """Compile the kernels."""
        bounding = Bounding(np.eye(1), Face(np.ones(1, np.int8), np.full(1, 2.0), 2.0, 1.0), 0.0)
        bounding.improve(0.5)
        bounding.factorise(0.5, np.random.default_rng(0))
        bounding.search(0.5, 10)

    def _set_up(self) -> bool:
        rows, n = self.attempt.rows, self.attempt.n
        pairs = _pairs(self.attempt)
        if pairs is None:
            return False
        edges = np.linalg.inv(rows[pairs[:, 0]])
        form = edges.T @ edges
        coupling = np.abs(form).sum(axis=1) - form.diagonal()
        first = np.argsort(-coupling)  # The anchor is the sign that matters most.
        self._pairs, self._edges = pairs[first], edges[:, first]
        self._form = np.ascontiguousarray(form[np.ix_(first, first)])
        basis, spread = rows[self._pairs[:, 0]], np.abs(edges).sum(axis=1)
        # These are several times the checker's allowances, whose rows and inverse differ a little.
        self._loss = 8 * (n + 4) * EPS * float((np.abs(basis) @ spread).max() + 1)
        self._moved = 1.01 * float(np.linalg.norm(basis + rows[self._pairs[:, 1]], axis=1).max())
        self._moved += 2 * (n + 4) * EPS * float(np.linalg.norm(basis, axis=1).max())
        self._margin = (64 * (n + 4) * EPS + 2 * self._loss) * float(spread @ spread)
        self._margin += 8 * (n + 4) * n * EPS * float(coupling.sum())
        mu = self._form.diagonal() + 1.05 * coupling[first] + self._margin
        self._root = Face(np.eye(1, n, dtype=np.int8)[0], mu, math.inf, 1.0)
        self._open = [(-math.inf, next(self._arrival), self._root)]
        return self._loss < 1e-3

    def _rho(self) -> float:
        return ((1 - self._loss) / (self.attempt.aim + self._moved)) ** 2

    def _work(self, rng: np.random.Generator, *, once: bool = False) -> None:
        while (face := self._take()) is not None:
            halves: tuple[Face, ...] = (face,)
            try:
                halves = self._bound(face, rng)
            finally:
                self._give_back(face, halves)
            if once:
                return

    def _take(self) -> Face | None:
        with self._changed:
            while not self.attempt.done and (self._open or self._busy):
                if self._open:
                    key, _, face = heapq.heappop(self._open)
                    self._busy[face] = -key
                    return face
                self._changed.wait(0.05)
            return None

    def _bound(self, face: Face, rng: np.random.Generator) -> tuple[Face, ...]:
        """Return the faces that are still open."""
        attempt, bounding = self.attempt, Bounding(self._form, face, self._margin)
        for tight in (False, True):
            for _ in range(200):
                if bounding.improve(self._rho(), tight=tight) or attempt.horizon <= 0:
                    break
            if not bounding.factorise(rho := self._rho(), rng) or face.rho <= rho:
                return ()
            if face.nodes < 1e7 * self._worth_a_split:
                break
        attempt.count()
        if face.nodes < self._worth_a_split:
            limit = int(8 * self._worth_a_split)
            nodes, signs = bounding.search(rho, limit)
            attempt.count(nodes)
            if signs is not None:
                attempt.offer(self._edges @ signs)
            if nodes < limit:
                return ()
            face.nodes = 2.0 * limit
        self._bytes += 2 * (12 * len(self._form) + 900)
        room = self._bytes < _MOST_BYTES
        return face.divide(bounding.least_decided(), self._margin) if room else ()

    def _give_back(self, face: Face, halves: tuple[Face, ...]) -> None:
        with self._changed:
            rho = min(self._busy.pop(face), face.rho)
            for half in halves:
                heapq.heappush(self._open, (-rho, next(self._arrival), half))
            if not halves:
                self._closed_rho = max(self._closed_rho, rho)
            worst = max(self._closed_rho, *self._busy.values(), *(-e[0] for e in self._open[:1]), 0)
            self._changed.notify_all()
        self.attempt.prove((1 - self._loss) / math.sqrt(worst) - self._moved, self._explain)

    def _explain(self) -> Proof:
        assert self._root is not None
        sides = {"rows": self._pairs[:, 0], "opposites": self._pairs[:, 1]}
        return {"rule": "signs", **sides, "nodes": self._root.explain()[1]}


def _pairs(attempt: Attempt) -> np.ndarray | None:
    rows = attempt.rows
    return paired_basis(
        rows, max(0.05 * attempt.tol * attempt.value / math.sqrt(rows.shape[1]), 1e-12)
    )
