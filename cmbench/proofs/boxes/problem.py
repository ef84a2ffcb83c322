"""A set's rows, and any cuts, in the axes and units that the kernels work in."""

import math

import numpy as np

from cmbench.geometry.vectors import EPS, Floats, Indices
from cmbench.kernels.lanes import DOUBLES
from cmbench.proofs.boxes.pricing import as_blocks

NO_CUTS = np.empty((0, 2), np.int64)


class Problem:
    """{x : Dx <= 1}, cut by (d_i - d_j).x <= play |x| for each pair (i, j) of `cuts`.

    Every scale is a power of two, so that a proof holds unchanged in the certificate's units.

    Attributes
    ----------
    unit
        The length that the kernels see as 1.
    reach
        Half the width of the first box, in that unit. It limits the radius that can be proved.
    scales
        What each row has been multiplied by.
    """

    def __init__(
        self, rows: Floats, axes: Floats, radius: float, cuts: Indices = NO_CUTS, play: float = 0.0
    ) -> None:
        k, n = rows.shape
        self.n, self.axes, self.cuts, self.vectors = n, axes, cuts, k
        self.unit = math.ldexp(0.5, math.frexp(radius)[1])
        self.reach = 1.25 * radius / self.unit
        self.rows = np.zeros((k + len(cuts), -(-n // DOUBLES) * DOUBLES))
        own = self.rows[:, :n]
        np.matmul(rows, axes, out=own[:k])
        np.subtract(own[cuts[:, 0]], own[cuts[:, 1]], out=own[k:])
        lengths = np.sqrt(np.einsum("ij,ij->i", own, own))
        self.scales = np.ldexp(1.0, -np.frexp(np.maximum(lengths, 1e-9) / 1.001)[1])
        own *= self.scales[:, None]
        self.sides = self.scales / self.unit
        self.sides[k:] *= (play + 16 * (n + 4) * math.sqrt(n) * EPS) * self.reach * self.unit
        self.blocks = as_blocks(own, self.sides)
        skew = float(np.linalg.norm(axes.T @ axes - np.eye(n)))
        self._loss = 2 * skew + 4 * (n + 4) * (n + 2) * EPS
        self._moved = 2 * (n + 4) * EPS

    def level(self, lower: float) -> float:
        """Return the squared radius, in the kernels' unit, that proves this bound."""
        return ((1 - self._loss) / (lower + self._moved) / self.unit) ** 2

    def lower(self, level: float) -> float:
        """Return the bound that a squared radius proves, with room for the checker's rounding."""
        return (1 - self._loss) / (math.sqrt(level) * self.unit) - self._moved
