"""One node of the tree: each product y = Dx lies in an interval, which z scales to [-1, 1]."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cmbench.geometry.vectors import EPS, Floats, Indices
from cmbench.proofs.attempt import Proof, packed, packed_indices
from cmbench.proofs.multipliers import best_scale
from cmbench.proofs.triangles import inequalities
from cmbench.proofs.triangles.inequalities import Triangles
from cmbench.proofs.triangles.splitting import Iterate

# A split lies this share of the way from the middle to the mean. More cuts the relaxed solution
# more evenly, and the interval less.
_TOWARD_MEAN = 0.5
# A row's weight is its square's multiplier, plus this share of its triangles'.
_TRIANGLE_SHARE = 0.5
# The powers of a row's weight and width in choosing it for a split.
_WEIGHT_POWER, _WIDTH_POWER = 0.5, 3
# A row's rim is the end of its interval where a deeper hole may still lie: this many times as wide
# as its weight suggests. Thinner rims leave a smaller core, and peels that are harder to rule out.
_RIM = 10
# Once this share of n rows have a rim this thin, on the scale of z, rims in that range are cut.
_PEEL_SHARE, _THIN, _THINNEST, _WIDEST = 0.8, 0.3, 0.01, 0.6
# `outline` recurses, so no cell lies deeper. One with a narrower interval is lost in rounding.
_MOST_DEPTH, _NARROWEST = 300, 1e-10


class Leaf(NamedTuple):
    """A proof of |x|^2 <= rho: the multipliers of each 1 - z[i]^2, and of the triangles."""

    rho: float
    squares: Floats
    triangles: Triangles

    def explain(self) -> Proof:
        """Write it as a node of a certificate."""
        corners, weights = self.triangles
        return {
            "rho": self.rho,
            "squares": self.squares,
            "corners": packed_indices(corners, 2 * len(self.squares) + 2),
            "multipliers": packed(weights, "<f8"),
        }


@dataclass(eq=False)
class Cell:
    """`ends` has the intervals' lower and upper ends. `inherited` is the bound of those above.

    The work starts from the iterate `start`, and z[`shift[0]`] was then centred at `shift[1]`.
    """

    ends: Floats
    start: Iterate | None
    shift: tuple[int, float] | None = None
    inherited: float = math.inf
    depth: int = 0
    leaf: Leaf = Leaf(math.inf, np.empty(0), inequalities.NONE)  # noqa: RUF009 (a tuple)
    split: tuple[int, float] = 0, 0.0
    children: tuple["Cell", ...] = ()

    @property
    def bound(self) -> float:
        """The best that is known."""
        return min(self.leaf.rho, self.inherited)

    def cube(self, rows: Floats) -> Floats:
        """Return the matrix that takes (1, x) to z."""
        low, high = self.ends
        centre = (low + high) / 2
        half = np.maximum(high - centre, centre - low) * (1 + 2 * EPS)
        return np.vstack([np.eye(1, rows.shape[1] + 1), np.c_[-centre, rows] / half[:, None]])

    def take_start(self) -> Iterate:
        """Return the first iterate in this cell's own z, and let go of the parent's."""
        start, self.start = self.start, None
        assert start is not None
        if self.shift is None:
            return start
        (index, centre), moments = self.shift, start.moments.astype(np.float64)
        moments[index] = (moments[index] - centre * moments[0]) / (1 - abs(centre))
        moments[:, index] = (moments[:, index] - centre * moments[:, 0]) / (1 - abs(centre))
        squares, triangles = inequalities.narrowed(start.squares, start.triangles, index, centre)
        return Iterate(moments.clip(-1, 1), squares, triangles, start.penalty)

    def certify(self, cube: Floats, found: Iterate, shift: float) -> None:
        """Keep these multipliers, with the squares' shifted, if they prove a better bound."""
        squares, (corners, weights) = found.squares[1:] + shift, found.triangles
        size, constant = len(cube), squares.sum() + 2 * weights.sum()
        form = inequalities.coupling(found.triangles, size) + np.diag(np.append(constant, -squares))
        sizes = inequalities.coupling(found.triangles, size, signed=False)
        sizes += np.diag(np.append(constant, squares))
        # Each pair is in at most 4 triangles with each other index.
        magnitude = np.abs(cube).T @ sizes @ np.abs(cube)
        rho, scale = best_scale(cube.T @ form @ cube, magnitude, 2 * size)
        if rho < self.leaf.rho:
            self.leaf = Leaf(rho, scale * squares, Triangles(corners, 2 * scale * weights))

    def divide(self, found: Iterate, goal: float, n: int) -> tuple["Cell", ...]:
        """Split the interval that varies most with the rows that matter, or peel many at once."""
        moments, (low, high) = found.moments, self.ends
        if self.depth >= _MOST_DEPTH or (high - low).min() < _NARROWEST:
            return ()
        means = moments[0, 1:].clip(-1, 1)
        pushes = np.abs(inequalities.coupling(found.triangles, len(moments))).sum(axis=1)
        weights = (found.squares + _TRIANGLE_SHARE * pushes)[1:]
        rims = 1 - np.abs(means) + _RIM * (self.bound - goal) / (weights + EPS * goal)
        rows = np.argsort(rims)[: np.count_nonzero(rims < _WIDEST)]
        if 0 < self.depth <= _MOST_DEPTH - len(rows) and (rims < _THIN).sum() >= _PEEL_SHARE * n:
            return self._peel(found, rows, np.sign(means[rows]) * (1 - rims[rows].clip(_THINNEST)))
        scores = (moments[1:, 1:] - np.outer(means, means)) ** 2 @ weights
        row = int((scores * weights**_WEIGHT_POWER * (high - low) ** _WIDTH_POWER).argmax())
        return self._halve(found, row, _TOWARD_MEAN * float(means[row]) if self.depth else 0.0)

    def _peel(self, found: Iterate, rows: Indices, cuts: Floats) -> tuple["Cell", ...]:
        """Cut each row close to the end that it presses on. Only the small core stays hard."""
        core, peels = self, []
        for row, cut in zip(rows.tolist(), cuts.tolist(), strict=True):
            peel, core = core._halve(found, row, cut)[:: 1 if cut > 0 else -1]
            peels.append(peel)
            found = core.take_start()
        core.start, core.shift = found, None
        return *peels, core

    def _halve(self, found: Iterate, row: int, cut: float) -> tuple["Cell", ...]:
        low, high = self.ends[:, row]
        self.split = row, float((low + high + cut * (high - low)) / 2)
        start = found._replace(moments=found.moments.astype(np.float32))
        # At the root x and -x are one case, so one half serves for both.
        for side in (1, 0) if self.depth else (0,):
            ends, shift = self.ends.copy(), (row + 1, (cut + 1 - 2 * side) / 2)
            ends[side, row] = self.split[1]
            self.children += (Cell(ends, start, shift, self.bound, self.depth + 1),)
        return self.children

    def outline(self) -> tuple[float, list[Proof | Leaf]]:
        """Return the bound and its nodes in preorder, leaving out splits that have not paid."""
        halves = [child.outline() for child in self.children]
        if (rho := max((rho for rho, _ in halves), default=math.inf)) < self.leaf.rho:
            split: Proof = {"split": self.split[0], "threshold": self.split[1]}
            return rho, [split, *(node for _, nodes in halves for node in nodes)]
        return self.leaf.rho, [self.leaf]
