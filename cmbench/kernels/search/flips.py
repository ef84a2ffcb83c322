"""Tabu search over signs, for a set of n opposite pairs.

For {±b_i} the vertices of P are x = B^-1 y with y in {±1}^n, and |x|^2 = y'Qy with Q the inverse
Gram matrix. With the field Qy in hand, weighing all n flips and making one costs O(n). Q is
rounded to 32-bit integers, which fill vector registers and never drift.
"""

import numpy as np
from numpy.typing import NDArray

from cmbench.geometry.vectors import Floats
from cmbench.kernels.compiled import kernel

Integers = NDArray[np.int32]

_NEVER = 2**31 - 1
_LANES = 32
# Eigenvalues are in the crowd if they are this near the top, as a share of the mean shortfall.
_CROWD_WIDTH = 0.02
# A crowd is at least this share of the eigenvalues, and this many.
_CROWD_SHARE, _LEAST_CROWD = 0.2, 3


def below_crowded_top(form: Floats) -> tuple[Floats, Floats] | None:
    """If many eigenvalues crowd Q's largest, return Q's axes and how far outside the crowd each is.

    That is 0 at the top, 1/2 at the crowd's edge and nearly 1 for most others. Good signs lie near
    the top. In Q, the directions just below it are cheap to stray into and hold most of the false
    maxima, so a form that punishes all outside directions alike is the easier landscape.
    """
    values, axes = np.linalg.eigh(form)
    shortfall = values[-1] - values
    crowd = _CROWD_WIDTH * shortfall.mean()
    if (shortfall < crowd).sum() < max(_CROWD_SHARE * len(form), _LEAST_CROWD):
        return None
    return axes, shortfall / (shortfall + crowd)


def integer_form(form: Floats) -> Integers:
    """Return Q without its diagonal, scaled so that Qy fits, in rows padded for the vector unit."""
    n, form = len(form), form.copy()
    np.fill_diagonal(form, 0.0)
    padded = np.zeros((n, -(-n // _LANES) * _LANES), np.int32)
    padded[:, :n] = np.round(form / (np.abs(form).sum(axis=1).max() + 1e-200) * 2**29)
    return padded


@kernel
def flip_walk(form: Integers, best: Floats, steps: int, tenure: int, seed: int) -> None:
    """Start at the signs `best`, make `steps` flips, and leave the best signs seen there.

    A flipped sign stays for 1 to `tenure` steps, with tenure < n, unless it would set a record.
    """
    n, width = form.shape
    signs, field = np.zeros(width, np.int32), np.zeros(width, np.int32)
    free_from, losses = np.zeros(width, np.int32), np.zeros(width, np.int32)
    free_from[n:] = _NEVER
    for row in range(n):
        signs[row] = best[row]
        for index in range(width):
            field[index] += form[row, index] * signs[row]
    state = np.uint64(seed)
    chosen, change, behind = 0, np.int32(0), 0
    for step in range(steps):
        least, now, aspiration = np.int32(_NEVER), np.int32(step), np.int32(max(-behind, -_NEVER))
        for index in range(width):
            updated = np.int32(field[index] + change * form[chosen, index])
            field[index] = updated
            loss = np.int32(updated * signs[index])
            loss = loss if (free_from[index] <= now) | (loss < aspiration) else np.int32(_NEVER)
            losses[index] = loss
            least = loss if loss < least else least
        place = np.int32(0)
        for index in range(width):
            here = np.int32(index) if losses[index] == least else np.int32(0)
            place = here if here > place else place
        chosen = int(place)
        signs[chosen] = -signs[chosen]
        change = np.int32(2 * signs[chosen])
        state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        draw = np.int64(((state >> np.uint64(32)) * np.uint64(tenure)) >> np.uint64(32))
        free_from[chosen] = step + min(2 + int(draw), n)
        behind += int(least)
        if behind < 0:
            behind = 0
            for index in range(n):
                best[index] = signs[index]
