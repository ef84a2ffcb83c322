"""Tabu search over adjacent vertices of P."""

import numpy as np

from cmbench.geometry.vectors import Floats, Indices
from cmbench.kernels import pivoting
from cmbench.kernels.compiled import HUGE, kernel


@kernel
def tabu_walk(
    rows: Floats,
    sides: Floats,
    order: Indices,
    tableau: Floats,
    tenures: Indices,
    patience: int,
    best: Floats,
) -> tuple[int, bool]:
    """Go to the longest neighbour, again and again, and keep the longest vertex seen in `best`.

    The edge taken at step t is barred for tenures[t] steps, unless it leads past `best`. All n
    neighbours' lengths cost O(kn) together. Return the steps made, and whether the walk could go
    on: it ends after `patience` steps without a gain, or at a ray, which is then left in `best`.
    """
    k, n = rows.shape
    inverse, scratch = np.empty(k - n), np.empty(k + 1)
    free_from = np.zeros(n, np.int64)
    record, gained = np.dot(best, best), 0
    for step in range(len(tenures)):
        square = pivoting.coordinates_dot(tableau, n, n)
        if square > record * (1.0 + 1e-12):
            record, gained = square, step
            pivoting.copy_point(tableau, best)
        if step - gained > patience:
            return step, False
        pivoting.invert_slacks(tableau, pivoting.tie_width(tableau), inverse)
        chosen, longest = -1, -HUGE
        for edge in range(n):
            speed = pivoting.inverse_step(tableau, edge, inverse)
            if speed <= 0.0:
                for axis in range(n):
                    best[axis] = -tableau[edge, k - n + axis]
                return step, False
            along = pivoting.coordinates_dot(tableau, edge, n)
            reached = (
                square + (pivoting.coordinates_dot(tableau, edge, edge) / speed - 2 * along) / speed
            )
            if reached > longest and (free_from[edge] <= step or reached > record * (1.0 + 1e-9)):
                chosen, longest = edge, reached
        column = pivoting.blocking_column(tableau, chosen, inverse) if chosen >= 0 else -1
        if column < 0:
            return step, False
        free_from[chosen] = step + 1 + tenures[step]
        costly = not 1e-5 < -tableau[chosen, column] < 1e5
        pivoting.pivot(tableau, chosen, column, scratch, None)
        pivoting.exchange(order, n, chosen, column)
        stale = costly or step % (8 * n) == 8 * n - 1
        if stale and not pivoting.refactor(rows, sides, order, tableau):
            return step, False
    return len(tenures), True
