"""Sweeps at easier levels, which give a bound where the sweep at the goal may not close in time."""

import math

from cmbench.proofs.attempt import Attempt
from cmbench.proofs.boxes.domain import Domain
from cmbench.proofs.boxes.forecast import Forecast
from cmbench.proofs.boxes.survey import Survey
from cmbench.proofs.boxes.sweep import Sweep

# With the goal in reach, rungs get this share of its work as insurance, if that is this much.
_INSURANCE, _LEAST_INSURANCE = 0.02, 0.01
# Otherwise the first rung gets this work, and each later one so many times that of all before.
_FIRST_RUNG, _GROWTH = 0.03, 3
# A rung is the last if the horizon is under so many times its work. It gets this share of the
# horizon: more gives a better bound, and risks giving none.
_LAST_WITHIN, _LAST_SHARE = 8, 0.4
# Each rung goes at least this share of the way from the one before to the goal.
_LEAST_RISE = 0.05
# A rung shares the goal's first box if its level is under this share of what that can prove.
_SHARED_BOX = 0.99


class Ladder:
    """Chooses each rung's level so that it takes the work that it can be given."""

    def __init__(self, attempt: Attempt, domain: Domain) -> None:
        self._attempt, self._domain = attempt, domain
        self._rung: Sweep | None = None
        self._level = math.inf
        self._work = 0.0
        self._optimism = 1.0  # The nodes that the survey foretold, for each that it took.

    def rung_due(self, full: Sweep, forecast: Forecast) -> Sweep | None:
        """Return the rung that should have this turn, or None if `full` should."""
        if (survey := forecast.survey) is None:
            return None
        if self._rung is not None and self._rung.ended:
            self._optimism = survey.nodes_for(self._level) / max(self._rung.nodes, 1)
            self._work, self._rung = self._work + self._rung.work, None
        left, horizon = forecast.work_left(full), self._attempt.horizon
        if left < horizon:
            wanted = _INSURANCE * left
            if wanted <= max(self._work + (self._rung.work if self._rung else 0), _LEAST_INSURANCE):
                return None
        else:
            wanted = max(_GROWTH * self._work, _FIRST_RUNG)
            wanted = _LAST_SHARE * horizon if horizon < _LAST_WITHIN * wanted else wanted
        self._rung = self._rung or self._next_rung(full, survey, wanted / forecast.node_work)
        return self._rung

    def _next_rung(self, full: Sweep, survey: Survey, nodes: float) -> Sweep:
        level = survey.level_for(nodes * self._optimism)
        if math.isfinite(self._level):
            level = min(level, self._level - _LEAST_RISE * (self._level - full.level))
        self._level, radius = level, math.sqrt(level) * full.problem.unit
        shared = level < _SHARED_BOX * full.problem.reach**2
        problem = full.problem if shared else self._domain.shaved(radius)
        return Sweep(problem, (radius / problem.unit) ** 2)
