"""The part of P that the boxes must cover."""

import numpy as np

from cmbench.geometry.vectors import Floats
from cmbench.kernels import work as steps
from cmbench.proofs.attempt import Attempt, Proof
from cmbench.proofs.boxes import record
from cmbench.proofs.boxes.problem import Problem
from cmbench.proofs.boxes.shaving import extreme_points
from cmbench.proofs.boxes.sweep import Sweep

# In fewer dimensions, the first few splits do as much as shaving the first box would.
_SHAVE_FROM = 6


class Domain:
    """The whole of P. A subclass may stand for a part, of which `copies` images cover P."""

    copies = 1.0

    def __init__(self, attempt: Attempt) -> None:
        self.attempt = attempt

    def problem(self, radius: float) -> Problem:
        """Return the domain's rows in the units that suit a sphere of that radius."""
        return Problem(self.attempt.rows, principal_frame(self.attempt.rows), radius)

    def explain(self, closed: Sweep) -> Proof:
        """Write a sweep of the domain as a proof for the set."""
        return record.explain(closed)[0]

    def price(self) -> float:
        """Return about the work of `shaved`."""
        k, n = self.attempt.k, self.attempt.n
        return steps.BOX_ROWS.price(k, n) + 2 * n * steps.BOX.price(k * n / 4, n)

    def shaved(self, radius: float) -> Problem:
        """Return the problem, with its first box cut down to the domain."""
        problem = self.problem(radius)
        self.attempt.meter.charge(steps.BOX_ROWS, len(problem.rows), problem.n)
        if problem.n >= _SHAVE_FROM:
            problem.extremes = extreme_points(problem, self.attempt)
        return problem


def principal_frame(rows: Floats) -> Floats:
    """Return orthonormal axes along which P is about as long or short as it can be."""
    return np.linalg.eigh(rows.T @ rows)[1]
