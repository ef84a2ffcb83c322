"""One node of the tree of signs: some are tied to the anchor's, and the rest are free."""

import math
from dataclasses import dataclass

import numpy as np

from cmbench.geometry.vectors import Floats, Indices
from cmbench.kernels import work as steps
from cmbench.kernels.lanes import DOUBLES
from cmbench.proofs.attempt import Proof
from cmbench.proofs.signs.decoding import decode, estimate_nodes
from cmbench.proofs.signs.forms import centre, restrict, triangulate

# The sample on each level from which a search's size is estimated.
_BEAM = 128
# One call of Newton's method takes about so many products, a few milliseconds, or so many steps.
_CALL_PRODUCTS, _MOST_STEPS = 20_000_000, 50
# A half has about this share of its parent's nodes.
_HALF_SHARE = 1 / 3
# The doubt about a sign that the relaxation has decided, so that its weight still counts.
_LEAST_DOUBT = 0.01
# The share of the gap that is given up for a rounder ellipsoid; and if only the bound counts.
_ROUND, _TIGHT = 0.3, 0.04


@dataclass(eq=False)
class Face:
    """y'Qy <= rho wherever y_i = fixed[i] y_0, for the i at which `fixed` is not 0.

    `mu` and `order` count the anchor first, then the free signs. `nodes` estimates their search.
    `inherited` is the bound of the faces that hold this one.
    """

    fixed: np.ndarray
    mu: Floats
    rho: float
    nodes: float
    inherited: float = math.inf
    order: Indices | None = None
    split: int = 0
    children: tuple["Face", "Face"] | None = None

    @property
    def bound(self) -> float:
        """The best that is known."""
        return min(self.rho, self.inherited)

    @property
    def nbytes(self) -> int:
        """About the memory that it takes."""
        return 12 * len(self.fixed) + 900

    def divide(self, place: int, margin: float) -> tuple["Face", "Face"]:
        """Tie a free sign to the anchor, both ways. Adding their multipliers keeps them valid."""
        self.split = int(np.flatnonzero(self.fixed == 0)[place - 1])
        mu = np.delete(self.mu, place)
        mu[0] += self.mu[place] + margin
        halves = []
        for sign in (1, -1):
            fixed = self.fixed.copy()
            fixed[self.split] = sign
            halves.append(Face(fixed, mu, math.inf, _HALF_SHARE * self.nodes, self.bound))
        self.children = halves[0], halves[1]
        return self.children

    def explain(self) -> tuple[float, list[Proof]]:
        """Return the bound and its nodes in preorder, leaving out splits that have not paid."""
        if self.children is not None:
            (first, plus), (second, minus) = (child.explain() for child in self.children)
            if max(first, second) < self.rho:
                return max(first, second), [{"split": self.split}, *plus, *minus]
        return self.rho, [{"rho": self.rho, "order": self.order, "multipliers": self.mu}]


class Bounding:
    """The work on one face. `margin` is what every bound allows for rounding."""

    def __init__(self, form: Floats, face: Face, margin: float, meter: steps.Meter) -> None:
        m, free = len(face.mu), face.fixed == 0
        self._face, self._margin, self._meter = face, margin, meter
        self._places, self._signs = np.cumsum(free) * free, np.where(free, 1.0, face.fixed)
        self._form, self._moments = np.empty((m, m)), np.zeros((m, m))
        self._work = np.zeros((m + 3, m))
        self._mu, self._order = face.mu.copy(), np.empty(m, np.int64)
        self._columns = np.empty((m, -(-m // DOUBLES) * DOUBLES))
        restrict(form, self._places, self._signs, self._form)

    def improve(self, rho: float, *, tight: bool = False) -> bool:
        """Take a few milliseconds of Newton steps. Return whether that was enough."""
        m = len(self._mu)
        most = min(max(_CALL_PRODUCTS // m**3, 1), _MOST_STEPS)
        aim = rho - 2 * self._margin, _TIGHT if tight else _ROUND
        enough, inverses = centre(self._form, self._mu, *aim, most, self._moments, self._work)
        self._meter.charge(steps.FACE_NEWTON, inverses, m)
        return enough

    def factorise(self, rho: float, rng: np.random.Generator) -> bool:
        """Give the face the bound sum(mu), and an estimate. False if rounding prevents it."""
        face, m = self._face, len(self._mu)
        mu = self._mu + self._margin / (4 * m)  # The checker's factorisation must succeed too.
        if not triangulate(self._form, mu, self._order, self._columns, self._work):
            return False
        face.mu, face.order, face.rho = mu, self._order.astype(np.int16), mu.sum() + self._margin
        sums, work = np.empty((2 * _BEAM, self._columns.shape[1])), np.empty((2, 2 * _BEAM))
        face.nodes = estimate_nodes(self._columns, face.rho - rho, rng.random(m), sums, work)
        self._meter.charge(steps.FACE_FACTOR, m)
        return True

    def search(self, rho: float, limit: int) -> tuple[int, Floats | None]:
        """Lower the face's bound to `rho`, or to the value of any signs that beat it.

        Return the nodes visited, and those signs. At `limit` nodes the bound stays as it was.
        """
        face, m = self._face, len(self._mu)
        best, sums = np.zeros(m), np.empty((m + 1, self._columns.shape[1]))
        nodes, least = decode(self._columns, face.rho - rho, limit, sums, self._work, best)
        self._meter.charge(steps.SIGN_NODES, nodes, m)
        if nodes < limit:
            face.rho = face.rho - least if best.any() else rho
        if not best.any():
            return nodes, None
        best[self._order] = best.copy()
        return nodes, best[self._places] * self._signs

    def least_decided(self) -> int:
        """Return the place of the free sign that it would pay best to tie to the anchor."""
        weights = np.sqrt(np.maximum(self._mu - self._form.diagonal(), 0.0))
        doubt = 1 + _LEAST_DOUBT - np.minimum(np.abs(self._moments[:, 0]), 1.0)
        return int((doubt * weights)[1:].argmax()) + 1
