"""What the rules of one check share: the way to a nested proof, and the clock."""

import reprlib
import time
from collections.abc import Callable, Mapping

import numpy as np

from cmbench.checker.guards import Floats, Step, require

# A rule bounds m(D) = min over unit u of max_i d_i . u from below, or raises `Refused`.
# The rows d_i have length at most 1 + 1e-9. They may be much shorter, or zero.
Rule = Callable[[Floats, Step, "Context"], float]


class Context:
    """One check of one certificate."""

    def __init__(self, rules: Mapping[str, Rule], time_limit: float) -> None:
        self.used: set[str] = set()
        self._rules = rules
        self._time_limit = time_limit
        self._start = time.monotonic()

    def bound(self, rows: Floats, step: Step) -> float:
        """Return the lower bound on m(rows) that `step` proves, by the rule that it names."""
        self.tick()
        rule = step["rule"]
        require(rule in self._rules, f"it uses the unknown rule {reprlib.repr(rule)}")
        require(np.linalg.norm(rows, axis=1).max() <= 1 + 1e-9, "a vector is longer than 1")
        self.used.add(rule)
        return float(self._rules[rule](rows, step, self))

    def tick(self) -> None:
        """Refuse if the time is up. Call it in each loop whose length a certificate chooses."""
        require(
            time.monotonic() - self._start < self._time_limit,
            f"it could not be checked in {self._time_limit:g} s; raise the time limit",
        )
