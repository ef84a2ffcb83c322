"""The rule for many vectors in few dimensions: branch-and-bound on boxes (Falk and Soland, 1969).

On a box, |x|^2 is at most the sum of its secants, so one small LP bounds it. A sweep proves nothing
until it closes. So where the goal is far, sweeps at easier levels come first, as rungs.
"""

import math
from collections.abc import Callable

import numpy as np

from cmbench.geometry.vectors import Floats
from cmbench.kernels.pivoting import vertex_beyond
from cmbench.proofs.attempt import Attempt, Proof
from cmbench.proofs.boxes import record, sweep
from cmbench.proofs.boxes.diver import Diver
from cmbench.proofs.boxes.problem import Problem
from cmbench.proofs.boxes.shaving import extreme_points
from cmbench.proofs.boxes.survey import Survey, survey
from cmbench.proofs.boxes.sweep import Sweep
from cmbench.proofs.rule import Rule

MOST_DIMENSIONS = 24


class Boxes(Rule):
    """Proves that P does not reach the sphere just beyond the incumbent."""

    anytime = True

    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None]) -> None:
        super().__init__(attempt, solve)
        k, n = attempt.k, attempt.n
        # A fit to uniform sets. Other sets can be far easier, so a first look is priced lower.
        self._nodes = k * 2.0**n * min(n * n / 100, 0.7)
        self._nodes = min(self._nodes, 5e3 + self._nodes / 30)
        self._seconds_per_node = 1.5e-6 / attempt.threads
        self._full: Sweep | None = None
        self._rung: Sweep | None = None
        self._profile: Survey | None = None
        self._on_full = self._on_rungs = self._surveyed_at = 0.0
        self._rung_level, self._optimism = math.inf, 1.0
        self._surveyed_value = math.inf
        self._hopeless = False
        # Before this much work, a survey would cost too large a share.
        self._survey_after = 0.03 + 1e-6 * k * n

    @staticmethod
    def applies(attempt: Attempt) -> bool:
        """Past this, even the bounds are no match for the relaxation's."""
        return 2 <= attempt.n <= MOST_DIMENSIONS

    def cost(self) -> float:
        """An early survey is rough, so it is not trusted to put off the next look for long."""
        if self._hopeless or self._is_outdone():
            return math.inf
        return (
            min(self._seconds_left(), 0.1 + 30 * self.spent)
            if self._profile
            else self._seconds_left()
        )

    def _seconds_left(self) -> float:
        """For the nodes expected less those done, or for a third as many again if that is more."""
        done = 0 if self._full is None else self._full.nodes
        return 4e-4 + max(self._nodes - done, 0.3 * done) * self._seconds_per_node

    def advance(self, seconds: float) -> None:
        """Sweep at the goal if that should end in time, and otherwise climb the rungs."""
        attempt = self.attempt
        if self._full is None:
            problem = self._shaved(1 / attempt.aim)
            self._full = Sweep(problem, problem.level(attempt.aim), sweep.MOST_LOG_BYTES)
        full, cost = self._full, self._seconds_left()
        in_reach = cost < attempt.horizon
        outdated = self._profile is not None and attempt.value < 0.995 * self._surveyed_value
        if outdated or self._on_full > max(self._survey_after, 3 * self._surveyed_at):
            self._survey(full)
        elif self._profile is not None and (not in_reach or self._on_rungs < 0.02 * cost > 0.01):
            self._climb(full, self._profile, seconds, in_reach)
        else:
            first = self._profile is None
            self._on_full += self._work(
                full, min(seconds, self._survey_after) if first else seconds
            )
            if full.nodes > 2000 + attempt.k / 4:
                self._seconds_per_node = self._on_full / full.nodes

    @staticmethod
    def warm_up() -> None:
        """Compile the kernels."""
        vertex_beyond(np.array([[1.0], [-1.0]]), np.ones(1), np.random.default_rng(0))
        Diver(Problem(np.eye(2), np.eye(2), 1.0)).work(1.0, 0, 0)

    def _is_outdone(self) -> bool:
        return self.attempt.folded

    def _problem(self, radius: float) -> Problem:
        return Problem(self.attempt.rows, principal_frame(self.attempt.rows), radius)

    def _shaved(self, radius: float) -> Problem:
        problem = self._problem(radius)
        if problem.n > 5:  # Below that, the first few splits do as much.
            problem.extremes = extreme_points(problem, self.attempt)
        return problem

    def _explain(self, closed: Sweep) -> Proof:
        return record.explain(closed)[0]

    def _work(self, current: Sweep, seconds: float) -> float:
        """Give a sweep a turn, act on how it ends, and return the time taken."""
        attempt, problem, start = self.attempt, current.problem, self.attempt.elapsed
        threads = attempt.threads if self.spent > 5e-3 else 1
        value = attempt.value
        with attempt.for_at_most(seconds):
            current.advance(attempt, lambda: problem.level(attempt.aim), threads)
        if attempt.value < value and attempt.vector is not None:  # An LP's point is near a vertex.
            attempt.offer(vertex_beyond(attempt.rows, attempt.vector, attempt.rng))
        if current.closed:
            attempt.prove(
                problem.lower(current.level), lambda: {"later": lambda: self._explain(current)}
            )
        if current is self._full and (current.closed or current.stuck):
            # A hole beyond the first box calls for a fresh start. Anything else is rounding.
            self._hopeless = current.level < 0.999 * problem.reach**2
            self._full = self._rung = self._profile = None
            self._on_full = self._surveyed_at = 0.0
            return 0.0
        return attempt.elapsed - start

    def _survey(self, full: Sweep) -> None:
        attempt, problem = self.attempt, full.problem
        self._surveyed_value = attempt.value
        level = max(full.level, problem.level(attempt.aim))
        beam = int(np.clip(30 * self._on_full, 8, 100))
        ceiling = 1e3 * attempt.horizon / self._seconds_per_node
        found = survey(problem, full.open_boxes(), level, beam, ceiling, attempt)
        self._nodes, self._surveyed_at = full.nodes + found.nodes[-1], self._on_full
        self._profile = self._profile or found

    def _climb(self, full: Sweep, profile: Survey, seconds: float, in_reach: bool) -> None:
        """Each rung takes a few times as long as all before it, and the last fills the time."""
        attempt = self.attempt
        if self._rung is None:
            wanted = 0.02 * self._seconds_left() if in_reach else max(3 * self._on_rungs, 0.03)
            if not in_reach and attempt.horizon < 8 * wanted:
                wanted = 0.4 * attempt.horizon
            level = profile.level_for(wanted / self._seconds_per_node * self._optimism)
            level = (
                min(level, self._rung_level - 0.05 * (self._rung_level - full.level))
                if math.isfinite(self._rung_level)
                else level
            )
            radius = math.sqrt(level) * full.problem.unit
            fits = level < 0.99 * full.problem.reach**2
            problem = full.problem if fits else self._shaved(radius)
            self._rung = Sweep(problem, (radius / problem.unit) ** 2, sweep.MOST_LOG_BYTES)
            self._rung_level = level
        rung = self._rung
        self._on_rungs += self._work(rung, seconds)
        if rung.closed or rung.stuck:
            self._optimism = profile.nodes_for(self._rung_level) / max(rung.nodes, 1)
            self._rung, self._hopeless = (
                None,
                rung.stuck and rung.level < 0.99 * rung.problem.reach**2,
            )


def principal_frame(rows: Floats) -> Floats:
    """Return orthonormal axes along which P is about as long or short as it can be."""
    return np.linalg.eigh(rows.T @ rows)[1]
