"""The rule for many vectors in few dimensions: branch-and-bound on boxes (Falk and Soland, 1969).

On a box, |x|^2 is at most the sum of its secants, so one small LP bounds it. A sweep proves nothing
until it closes. So where the goal is far, sweeps at easier levels come first, as rungs.
"""

from functools import partial

import numpy as np

from cmbench.kernels import work as steps
from cmbench.kernels.pivoting import vertex_beyond
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.boxes.diver import Diver
from cmbench.proofs.boxes.domain import Domain
from cmbench.proofs.boxes.forecast import Forecast
from cmbench.proofs.boxes.ladder import Ladder
from cmbench.proofs.boxes.problem import Problem
from cmbench.proofs.boxes.sweep import Sweep
from cmbench.proofs.rule import Rule, Schedule

# Past this dimension, even the bounds are no match for the relaxation's.
MOST_DIMENSIONS = 24
# Only a survey tells a narrow polytope's size. Until then the cost is at most this work, plus this
# many times the work so far. Less finds the easy sets sooner, and slows the relaxation on the rest.
_DOUBT_WORK, _DOUBT_FACTOR = 0.02, 3
# Until the rule has had this much work, starting threads would cost more than they save.
_THREADS_AFTER = 5e-3
# Trying other axes takes about this much work. It pays if so many times that is still to come.
_REALIGNING, _WORTH_REALIGNING = 0.15, 10


class Boxes(Rule):
    """Proves that P, or the given domain in it, does not reach the sphere just beyond the value."""

    name = "boxes"
    anytime = True
    _full: Sweep | None
    _forecast: Forecast
    _ladder: Ladder

    def __init__(self, attempt: Attempt, schedule: Schedule, domain: Domain | None = None) -> None:
        super().__init__(attempt, schedule)
        self._domain = domain or Domain(attempt)
        self._hopeless = self._realigned = False
        self._begin(None)

    @staticmethod
    def applies(attempt: Attempt) -> bool:
        """Whether the dimensions are few."""
        return 2 <= attempt.n <= MOST_DIMENSIONS

    def has_work(self) -> bool:
        """Whether rounding lets a sweep close, and no smaller domain is being swept."""
        return not (self._hopeless or (self.attempt.folded and self._domain.copies == 1))

    def cost(self) -> float:
        """From the size of the tree."""
        left = self._forecast.work_left(self._full)
        doubt = _DOUBT_WORK + _DOUBT_FACTOR * (self.spent + self.least_turn())
        return left if self._forecast.survey else min(left, doubt)

    def forecast(self) -> float | None:
        """From a survey of the tree."""
        return self._forecast.work_left(self._full) if self._forecast.survey else None

    def least_turn(self) -> float:
        """The first turn must also pay for the first box, and one for trying other axes."""
        if self._should_realign():
            return _REALIGNING + self._domain.price()
        return super().least_turn() + (self._domain.price() if self._full is None else 0.0)

    def advance(self, work: float) -> None:
        """Sweep at the goal if that should end in time, and otherwise climb the rungs."""
        attempt, forecast = self.attempt, self._forecast
        if self._full is None:
            problem = self._domain.shaved(1 / attempt.aim)
            self._full = Sweep(problem, problem.level(attempt.aim))
        full = self._full
        if forecast.is_outdated(full):
            forecast.renew(full)
        elif self._should_realign():
            self._realign(full)
        elif (rung := self._ladder.rung_due(full, forecast)) is not None:
            self._sweep(rung, work)
            self._hopeless = rung.stuck and rung.fits
        else:
            self._sweep(full, work if forecast.survey else min(work, forecast.first_due))
            forecast.observe(full)
            if full.ended:
                # A hole beyond the first box calls for a fresh start. Anything else is rounding.
                self._hopeless = full.fits
                self._begin(None)

    @staticmethod
    def warm_up() -> None:
        """Compile the kernels."""
        vertex_beyond(np.array([[1.0], [-1.0]]), np.ones(1), np.random.default_rng(0))
        Diver(Problem(np.eye(2), np.eye(2), 1.0)).work(1.0, 0, 0)

    def _begin(self, full: Sweep | None) -> None:
        self._full = full
        self._forecast = Forecast(self.attempt, self._domain.copies)
        self._ladder = Ladder(self.attempt, self._domain)

    def _should_realign(self) -> bool:
        left = self.forecast()
        return not self._realigned and left is not None and left > _WORTH_REALIGNING * _REALIGNING

    def _realign(self, full: Sweep) -> None:
        """Start afresh in axes that follow the rows, if that seems to save work."""
        self._realigned, aim = True, self.attempt.aim
        problem = self._domain.shaved(1 / aim, self._domain.aligned_axes(full.problem))
        if self._forecast.is_shorter(rival := Sweep(problem, problem.level(aim)), full):
            self._domain.axes = problem.axes
            self._begin(rival)

    def _sweep(self, sweep: Sweep, work: float) -> None:
        attempt, problem, value = self.attempt, sweep.problem, self.attempt.value
        with attempt.for_at_most(work):
            alone = self.spent <= _THREADS_AFTER
            sweep.advance(attempt, lambda: problem.level(attempt.aim), alone=alone)
        if attempt.value < value and attempt.vector is not None:  # An LP's point is near a vertex.
            attempt.offer(vertex_beyond(attempt.rows, attempt.vector, attempt.rng))
            attempt.meter.charge(steps.VERTEX, attempt.k, attempt.n)
        if sweep.closed:
            explain = partial(self._domain.explain, sweep)
            attempt.prove(problem.lower(sweep.level), lambda: {"later": explain})
