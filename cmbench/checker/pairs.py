"""Rows that a step takes with their negatives, for which the set holds nearly opposite ones."""

import numpy as np

from cmbench.checker.guards import Floats, Step, distinct_indices, require


def paired_rows(rows: Floats, step: Step) -> tuple[Floats, float]:
    """Return the step's rows, and how far any negative is from the row that stands for it."""
    own, opposites = (rows[distinct_indices(step[key], len(rows))] for key in ("rows", "opposites"))
    require(len(own) == len(opposites), "its rows and opposites do not pair up")
    return own, 1.001 * float(np.linalg.norm(own + opposites, axis=1).max()) + 1e-150
