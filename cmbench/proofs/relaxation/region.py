"""One node of the branch-and-bound tree: a part of P, and the best that is known of it."""

import math
from dataclasses import dataclass

from cmbench.geometry.vectors import Floats, Indices
from cmbench.proofs.attempt import Attempt, Proof
from cmbench.proofs.multipliers import NOTHING, Multipliers, measure_bound
from cmbench.proofs.relaxation.splitting import Iterate


@dataclass(eq=False)
class Polytope:
    """What all the regions share.

    `slacks` has the rows (1, -d_i), and `bounding` the indices of some that already bound x.
    `crawled` is the work lost to slow convergence since the interior-point method last ran.
    """

    slacks: Floats
    bounding: Indices
    crawled: float = 0.0


@dataclass(eq=False)
class Region:
    """P cut by the rows `splits`, which are numbered on from the set's own.

    `scale` holds every row's weight in the iteration. `rho` bounds |x|^2 by the region's own
    multipliers or by its children's, whichever is less.
    """

    splits: Floats
    working: Indices
    scale: Floats
    bound: Multipliers = NOTHING
    iterate: Iterate | None = None
    parent: "Region | None" = None
    children: tuple["Region", "Region"] | None = None
    rho: float = math.inf

    def closed(self, attempt: Attempt) -> bool:
        """Whether the region can hold nothing that matters."""
        return measure_bound(self.bound.rho, attempt.n) >= attempt.goal

    def pass_up(self) -> None:
        """Take a new bound into `rho`, here and in every region that holds this one."""
        region: Region | None = self
        while region is not None:
            halves = max((half.rho for half in region.children or ()), default=math.inf)
            region.rho, region = min(region.bound.rho, halves), region.parent

    def explain(self) -> tuple[float, Proof]:
        """Return the region's bound and its proof, leaving out splits that have not yet paid."""
        if self.children is not None:
            (rho_below, below), (rho_above, above) = (half.explain() for half in self.children)
            if (rho := max(rho_below, rho_above)) < self.bound.rho:
                split = self.children[0].splits[-1]
                plane = {"normal": -split[1:], "threshold": float(split[0])}
                return rho, {**plane, "below": below, "above": above}
        return self.bound.rho, self.bound.explain()
