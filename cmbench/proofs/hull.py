"""Sets that do not span positively, whose cosine measure is a convex problem."""

from cmbench.geometry.spanning import nearest_in_hull, uncovered_direction
from cmbench.geometry.vectors import ZERO, Floats
from cmbench.run import Run


def settle_if_not_spanning(rows: Floats, run: Run) -> Floats | None:
    """If cm <= 0, offer a cosine vector and return convex weights w with cm = -|w'D|.

    With 0 outside the hull, the vector points away from the hull's nearest point. With 0 on its
    boundary, it is a supporting normal.
    """
    if run.value > 0:
        uncovered = uncovered_direction(rows)
        if uncovered is not None:
            run.offer(uncovered)
        elif run.value > ZERO:
            return None
    weights, away = nearest_in_hull(rows)
    if away is not None:
        run.offer(away)
    return weights
