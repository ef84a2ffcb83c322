"""Fewer vectors leave larger holes, so a bound for some of them holds for all."""

from cmbench.checker.context import Context
from cmbench.checker.guards import Floats, Step, distinct_indices


def bound(rows: Floats, step: Step, context: Context) -> float:
    """Return the bound of the chosen rows. Nothing is rounded."""
    return context.bound(rows[distinct_indices(step["rows"], len(rows))], step["proof"])
