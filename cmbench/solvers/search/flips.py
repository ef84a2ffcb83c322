"""Tabu search over signs, for a set of n opposite pairs.

For {±b_i} the vertices of P are x = B^-1 y with y in {±1}^n, and |x|^2 = y'Qy with Q the inverse
Gram matrix. With the field Qy in hand, weighing all n flips and making one costs O(n).
"""

import numpy as np

from cmbench.geometry.vectors import Floats
from cmbench.solvers.compiled import HUGE, kernel


@kernel
def flip_walk(form: Floats, signs: Floats, steps: int, tenure: int, seed: int, best: Floats) -> None:
    """Flip the best free sign `steps` times; `form` is Q with a zero diagonal. Update `best`."""
    n = signs.size
    field = np.dot(form, signs)
    score, record = np.dot(field, signs), np.dot(np.dot(form, best), best)
    resolution = 1e-11 * abs(record)
    free_from, losses = np.zeros(n, np.int64), np.empty(n)
    state = np.uint64(seed)
    for step in range(steps):
        aspiration = (score - record - resolution) / 4
        least = HUGE
        for index in range(n):
            loss = signs[index] * field[index]
            loss = loss if (free_from[index] <= step) | (loss < aspiration) else HUGE
            losses[index] = loss
            least = loss if loss < least else least
        chosen = 0
        for index in range(n):
            chosen = max(chosen, index if losses[index] == least else 0)
        score -= 4 * signs[chosen] * field[chosen]
        signs[chosen] = -signs[chosen]
        change = 2 * signs[chosen]
        for index in range(n):
            field[index] += change * form[chosen, index]
        state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        draw = np.int64(((state >> np.uint64(32)) * np.uint64(tenure)) >> np.uint64(32))
        free_from[chosen] = step + 2 + int(draw)
        if score > record + resolution:
            record = score
            for index in range(n):
                best[index] = signs[index]
