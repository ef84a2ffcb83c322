"""The rule for a near product of simplices, such as an orthogonal basis saved to a few decimals.

It is the rule of signs with one choice in each block in place of a sign. The vertices are only
near the choices' points, so the ellipsoid is widened, and each choice within it is solved for.
"""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError

from cmbench.geometry.vectors import EPS, Floats, Indices
from cmbench.kernels.threads import on_threads
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.choices.product import Product, near_product
from cmbench.proofs.rule import Rule
from cmbench.proofs.signs import Signs

_MOST_DIMENSIONS = 400
_BATCH = 2000
_SECONDS_PER_NODE = 1.5e-7


class _Nodes(NamedTuple):
    """Choices in the first blocks, what they add to the later rows of L, and |Lz|^2 so far."""

    choices: Indices
    sums: Floats
    partial: Floats

    def only(self, kept: Indices | slice) -> "_Nodes":
        return _Nodes(self.choices[kept], self.sums[kept], self.partial[kept])


class Choices(Rule):
    """Looks for the product, then finds the ellipsoid, then lists the choices within it."""

    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None]) -> None:
        super().__init__(attempt, solve)
        self._cost = 0.02 + 5e-8 * attempt.n**3
        self._pending: list[_Nodes] = []
        self._busy, self._rho = 0, 0.0
        self._changed = threading.Condition()

    @staticmethod
    def applies(attempt: Attempt) -> bool:
        """Whether there could be two blocks or more, and they are not exact pairs."""
        fits = attempt.n + 2 <= attempt.k <= 2 * attempt.n <= 2 * _MOST_DIMENSIONS
        return fits and attempt.n > 5 and not Signs.applies(attempt)

    def cost(self) -> float:
        """That of the look, and then from a sample of the nodes."""
        return self._cost

    def advance(self, seconds: float) -> None:
        """Set up, or list choices."""
        attempt = self.attempt
        if not self._pending:
            self._cost = math.inf
            with suppress(LinAlgError):  # The blocks may be too near to dependent.
                self._set_up()
            return
        with attempt.for_at_most(seconds):
            on_threads(attempt, self._work)
        self._cost = max(self._cost - seconds, self.spent / 3)
        if not self._pending:
            self._cost = math.inf
            self._prove(self._rho)

    def _set_up(self) -> None:
        attempt = self.attempt
        found = near_product(attempt.rows)
        if found is None or not (product := Product(attempt.rows, *found)).is_near:
            return
        if (mu := product.centre(self._level(), attempt)) is None:
            return
        self._product, self._mu = product.reordered(attempt.rows, mu, self._level())
        self._factor, self._most = self._product.triangle(self._mu)
        if not math.isfinite(self._most):
            return
        self._prove(self._most)
        stretch = 1.03 * float(np.linalg.norm(self._factor[:, 1:], 2))
        self._widening = stretch * self._product.leak * math.sqrt(self._most + 1)
        first = _Nodes(
            np.zeros((1, 0), np.int16), self._factor[None, 1:, 0], self._factor[:1, 0] ** 2
        )
        self._pending, self._rho = [first], self._level()
        self._cost = self._estimate(first) * _SECONDS_PER_NODE / attempt.threads

    def _level(self) -> float:
        return float(self.attempt.aim**-2)

    def _children(self, nodes: _Nodes) -> _Nodes:
        widths, level = self._product.widths, nodes.choices.shape[1]
        start, width = 1 + widths[:level].sum(), widths[level]
        added = np.zeros((width + 1, nodes.sums.shape[1]))
        added[:width] = self._factor[start:, start : start + width].T
        head, shift = nodes.sums[:, :width], added[:, :width]
        lengths = 2 * shift @ head.T + np.square(shift).sum(axis=1)[:, None]
        lengths += nodes.partial + np.einsum("ij,ij->i", head, head)
        radius = math.sqrt(max(self._most - self._rho, 0.0)) + self._widening
        choice, parent = np.nonzero(lengths <= radius**2 * (1 + 1e-6) + 1e-12 * self._most)
        choices = np.column_stack([nodes.choices.take(parent, axis=0), choice.astype(np.int16)])
        sums = nodes.sums[parent, width:]
        sums += added[:, width:].take(choice, axis=0)
        return _Nodes(choices, sums, lengths[choice, parent])

    def _estimate(self, nodes: _Nodes) -> float:
        total, weight = 0.0, 1.0
        for _ in self._product.widths:
            count = len((nodes := self._children(nodes)).partial)
            total, weight = total + weight * count, weight * max(count / _BATCH, 1.0)
            sample = self.attempt.rng.permutation(count)[:_BATCH]
            nodes = nodes.only(sample)
        return total

    def _work(self, _: np.random.Generator) -> None:
        while (nodes := self._take()) is not None:
            batches = [nodes]
            try:
                batches = self._expand(nodes)
            finally:
                with self._changed:
                    self._pending += batches
                    self._busy -= 1
                    self._changed.notify_all()

    def _take(self) -> _Nodes | None:
        with self._changed:
            while not self.attempt.done and (self._pending or self._busy):
                if self._pending:
                    self._busy, self._rho = self._busy + 1, max(self._rho, self._level())
                    return self._pending.pop()
                self._changed.wait(0.05)
            return None

    def _expand(self, nodes: _Nodes) -> list[_Nodes]:
        self.attempt.count(len(nodes.partial))
        if nodes.choices.shape[1] < len(self._product.widths):
            children = self._children(nodes)
            starts = range(0, len(children.partial), _BATCH)
            return [children.only(slice(at, at + _BATCH)) for at in starts]
        points, squares = self._product.vertices(nodes.choices)
        self.attempt.offer(points[squares.argmax()])
        with self._changed:
            self._rho = max(self._rho, float(squares.max()))
        return []

    def _prove(self, rho: float) -> None:
        proof = {
            "rule": "choices",
            "blocks": self._product.groups,
            "weights": np.concatenate(self._product.weights),
            "multipliers": self._mu[1:],
            "gamma": self._mu[0],
            "rho": rho,
        }
        self.attempt.prove(
            (1 - 4 * (self.attempt.n + 4) * EPS) / math.sqrt(rho) - 4 * EPS, lambda: proof
        )
