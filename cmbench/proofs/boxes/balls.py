"""What multipliers prove about a box. This is the only part of the rule that must be right.

For y >= 0 and g = D'y, every x with Dx <= sides has |x|^2 <= y.sides + sum of x_j (x_j - g_j).
Each term is convex, so on a box it is largest at an end. The same inequality keeps every x with
|x|^2 >= rho out of a ball about g/2, which may take a slice off the box.
"""

import numpy as np

from cmbench.geometry.vectors import EPS, Floats
from cmbench.kernels.compiled import inlined
from cmbench.kernels.lanes import DOUBLES, absolute, filled, load, root, store, total, where_less
from cmbench.proofs.boxes.pricing import Labels, Singles


@inlined
def combine(
    rows: Floats, sides: Floats, used: Labels, weights: Singles, start: int, end: int, slope: Floats
) -> tuple[float, float]:
    """Write g into `slope`. Return y.sides and the sum of y."""
    width = rows.shape[1]
    for column in range(0, width, DOUBLES):
        part = filled(0.0)
        for entry in range(np.uint64(start), np.uint64(end)):
            part = part + load(rows, used[entry] * width + column) * weights[entry]
        store(slope, column, part)
    level, mass = 0.0, 0.0
    for entry in range(np.uint64(start), np.uint64(end)):
        level += np.float64(weights[entry]) * sides[np.uint64(used[entry])]
        mass += np.float64(weights[entry])
    return level, mass


@inlined
def upper_bound(
    stack: Floats, box: int, n: int, width: int, slope: Floats, level: float, mass: float
) -> float:
    """Bound |x|^2 on the box, whose low and high ends are two rows of the stack.

    The margin is many times the checker's. It covers, too, the few roundings by which the
    checker's rows differ, so that the checker's boxes always lie inside ours.
    """
    terms, sizes = filled(0.0), filled(0.0)
    for start in range(0, width, DOUBLES):
        low, high, g = (
            load(stack, box + start),
            load(stack, box + width + start),
            load(slope, start),
        )
        at_low, at_high = low * (low - g), high * (high - g)
        terms = terms + where_less(at_low, at_high, at_high, at_low)
        size = where_less(absolute(low), absolute(high), absolute(high), absolute(low))
        sizes = sizes + size * (size + 2.0 * mass)
    return float(level + total(terms) + 16 * (n + 8) * EPS * (level + total(sizes)))


@inlined
def trim(stack: Floats, box: int, width: int, slope: Floats, surplus: float) -> None:
    """Move in each end whose term falls short of the other end's by more than `surplus` > 0."""
    for start in range(0, width, DOUBLES):
        low, high, g = (
            load(stack, box + start),
            load(stack, box + width + start),
            load(slope, start),
        )
        lead = (high - low) * (high + low - g)
        far = where_less(lead, 0.0, g * 0.5 - low, high - g * 0.5)
        room = far * far - surplus
        keep = filled(surplus) / (absolute(far) + root(where_less(room, 0.0, 0.0, room)) + 1e-100)
        # Where the two roots nearly meet they are ill-conditioned, so such a slice is left alone.
        lead = where_less(room, surplus * 1e-6, 0.0, lead)
        keep = where_less(keep, high - low, keep, high - low)
        store(stack, box + start, where_less(filled(surplus), lead, high - keep, low))
        store(stack, box + width + start, where_less(lead, -surplus, low + keep, high))
