"""The rule for n opposite pairs ±b_i, where 1/cm^2 is the largest y'Qy over signs y.

Q is the inverse Gram matrix. If diag(mu) - Q = L'L, then y'Qy = sum(mu) - |Ly|^2, so signs that
beat the incumbent lie in a thin ellipsoid, whose sign vectors can be listed. Where that would take
long, one more sign is fixed and mu is chosen afresh, worst bound first.
"""

import math
import threading

import numpy as np

from cmbench.geometry.structure import paired_basis
from cmbench.geometry.vectors import EPS
from cmbench.kernels import work as steps
from cmbench.kernels.pool import Pool
from cmbench.proofs.attempt import Attempt, Proof
from cmbench.proofs.opposites import opposite_within, pairing_charge
from cmbench.proofs.rule import THREADED_TURN, Rule, Schedule
from cmbench.proofs.signs.face import Bounding, Face

_MOST_DIMENSIONS = 400
# The tree stops growing when it takes about this much memory.
_MOST_BYTES = 6e8
# If inverting the basis loses a larger share than this, the rule gives up.
_MOST_LOSS = 1e-3
# The first mu is this many times what makes diag(mu) - Q diagonally dominant.
_START = 1.05
# A face usually takes so many inverses, and the whole proof is first guessed at so many faces.
_USUAL_INVERSES, _USUAL_FACES = 8, 5
# A split costs two more faces and saves about a third of the nodes. So it pays where the nodes
# cost as much as this many faces.
_FACES_PER_SPLIT = 6
# In those units, the nodes at which a search gives up, and past which only the bound counts.
_GIVE_UP, _HOPELESS = 8, 1e7
# Calls of Newton's method for one face. Only rounding needs more.
_MOST_CALLS = 200
# The cost is estimated from about so many of the open faces.
_SAMPLE = 200
# With splits, the work grows as this power of the nodes.
_SPLIT_POWER = 2 / 3


class Signs(Rule):
    """The faces whose bounds, together, bound the set. Threads share them."""

    name = "signs"
    anytime = steady = True

    def __init__(self, attempt: Attempt, schedule: Schedule) -> None:
        super().__init__(attempt, schedule)
        n = attempt.n
        self._root: Face | None = None
        self._open: Pool[Face] = Pool([])
        self._closed_rho = self._bytes = 0.0
        self._lock = threading.Lock()
        self._face_work = steps.FACE_NEWTON.price(_USUAL_INVERSES, n) + steps.FACE_FACTOR.price(n)
        node_work = steps.SIGN_NODES.price(1, n) - steps.SIGN_NODES.price(0, n)
        self._worth_a_split = _FACES_PER_SPLIT * self._face_work / node_work
        self._cost = _USUAL_FACES * self._face_work

    @staticmethod
    def applies(attempt: Attempt) -> bool:
        """Whether the set is plus and minus a basis, to well within the tolerance."""
        return attempt.n <= _MOST_DIMENSIONS and _pairs(attempt) is not None

    def has_work(self) -> bool:
        """Whether it has yet to start, or any face is open."""
        return not self.spent or bool(self._open)

    def cost(self) -> float:
        """From the open faces' estimates."""
        return self._cost

    def forecast(self) -> float | None:
        """The same."""
        return self._cost if self._open else None

    def least_turn(self) -> float:
        """One face."""
        return self._face_work

    def advance(self, work: float) -> None:
        """Bound faces, worst first."""
        attempt = self.attempt
        if self._root is None and not self._set_up():
            return
        alone = len(self._open) == 1
        with attempt.for_at_most(0.0 if alone else work):
            alone |= work < THREADED_TURN
            self._open.work(attempt, self._expand, alone=alone, after=self._report)
        stride = len(self._open) // _SAMPLE + 1
        sizes = np.array([face.nodes for face in self._open.parts(stride)]) / self._worth_a_split
        faces = 1 + _FACES_PER_SPLIT * np.minimum(sizes, sizes**_SPLIT_POWER)
        self._cost = stride * faces.sum() * self._face_work / attempt.threads

    @staticmethod
    def warm_up() -> None:
        """Compile the kernels."""
        face = Face(np.ones(1, np.int8), np.full(1, 2.0), 2.0, 1.0)
        bounding = Bounding(np.eye(1), face, 0.0, steps.Meter())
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
        self._moved = pairing_charge(self.attempt, self._pairs)
        self._margin = (64 * (n + 4) * EPS + 2 * self._loss) * float(spread @ spread)
        self._margin += 8 * (n + 4) * n * EPS * float(coupling.sum())
        mu = self._form.diagonal() + _START * coupling[first] + self._margin
        self._root = Face(np.eye(1, n, dtype=np.int8)[0], mu, math.inf, 1.0)
        self.attempt.meter.charge(steps.SIGN_FORM, n)
        self._open = Pool([self._root] if self._loss < _MOST_LOSS else [], lambda face: face.bound)
        return bool(self._open)

    def _rho(self) -> float:
        return ((1 - self._loss) / (self.attempt.aim + self._moved)) ** 2

    def _expand(self, face: Face, rng: np.random.Generator) -> tuple[Face, ...]:
        halves = self._bound(face, rng)
        if not halves:
            with self._lock:
                self._closed_rho = max(self._closed_rho, face.bound)
        return halves[::-1]

    def _bound(self, face: Face, rng: np.random.Generator) -> tuple[Face, ...]:
        """Return the faces that are still open."""
        attempt = self.attempt
        bounding = Bounding(self._form, face, self._margin, attempt.meter)
        for tight in (False, True):
            for _ in range(_MOST_CALLS):
                if bounding.improve(self._rho(), tight=tight) or attempt.over:
                    break
            if not bounding.factorise(rho := self._rho(), rng) or face.rho <= rho:
                return ()
            if face.nodes < _HOPELESS * self._worth_a_split:
                break
        attempt.count()
        if face.nodes < self._worth_a_split:
            limit = int(_GIVE_UP * self._worth_a_split)
            nodes, signs = bounding.search(rho, limit)
            attempt.count(nodes)
            if signs is not None:
                attempt.offer(self._edges @ signs)
            if nodes < limit:
                return ()
            face.nodes = 2.0 * limit
        self._bytes += 2 * face.nbytes
        room = self._bytes < _MOST_BYTES
        return face.divide(bounding.least_decided(), self._margin) if room else ()

    def _report(self) -> None:
        # A face counts as closed before it leaves the pool, so in this order none is missed.
        worst = max(self._open.highest, self._closed_rho)
        self.attempt.prove((1 - self._loss) / math.sqrt(worst) - self._moved, self._explain)

    def _explain(self) -> Proof:
        assert self._root is not None
        sides = {"rows": self._pairs[:, 0], "opposites": self._pairs[:, 1]}
        return {"rule": "signs", **sides, "nodes": self._root.explain()[1]}


def _pairs(attempt: Attempt) -> np.ndarray | None:
    return paired_basis(attempt.rows, opposite_within(attempt))
