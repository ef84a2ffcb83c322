"""Listing the signs y with |Ly|^2 below a radius, one sign at a time (Schnorr and Euchner, 1994).

Row j of `columns` is column j of the lower triangle L, padded to whole vectors. As y and -y are
one case, the first sign is +1.
"""

import numpy as np

from cmbench.geometry.vectors import Floats
from cmbench.kernels.compiled import inlined, kernel
from cmbench.kernels.lanes import DOUBLES, load, store


@inlined
def _add_column(sums: Floats, old: int, new: int, columns: Floats, level: int, sign: float) -> None:
    width = columns.shape[1]
    for start in range((level + 1) & -DOUBLES, width, DOUBLES):
        added = load(columns, level * width + start) * sign
        store(sums, new * width + start, load(sums, old * width + start) + added)


@kernel
def decode(
    columns: Floats, square: float, limit: int, sums: Floats, work: Floats, best: Floats
) -> tuple[int, float]:
    """Return the nodes visited, and the least |Ly|^2 if that is below `square`, or else `square`.

    Its signs are left in `best`. A count of `limit` means that the search was cut short.
    """
    m = len(columns)
    signs, partial, other = work[0], work[1], work[2]
    sums[0, :] = 0.0
    level, nodes = 0, 0
    signs[0], partial[0], other[0] = 1.0, columns[0, 0] ** 2, square
    while nodes < limit:
        here, below = np.uint64(level), np.uint64(level + 1)
        nodes += 1
        if partial[here] < square:
            if level == m - 1:
                square = partial[here]
                for place in range(m):
                    best[place] = signs[place]
            else:
                offset = sums[here, below] + signs[here] * columns[here, below]
                pivot = columns[below, below]
                near = partial[here] + (abs(offset) - pivot) ** 2
                if near < square:
                    _add_column(sums, level, level + 1, columns, level, signs[here])
                    signs[below] = -1.0 if offset > 0.0 else 1.0
                    partial[below], other[below] = near, partial[here] + (abs(offset) + pivot) ** 2
                    level += 1
                    continue
        while level > 0 and other[np.uint64(level)] >= square:
            level -= 1
        if level == 0:
            return min(nodes, limit - 1), square
        here = np.uint64(level)
        signs[here], partial[here], other[here] = -signs[here], other[here], square
    return limit, square


@kernel
def estimate_nodes(
    columns: Floats, square: float, draws: Floats, sums: Floats, work: Floats
) -> float:
    """Estimate what `decode` would visit, from a random sample on each level.

    The two halves of `sums` hold one level's sample and the next one's.
    """
    beam = len(sums) // 2
    partial, lengths = work[0], work[1]
    sums[0, :] = 0.0
    _add_column(sums, 0, 0, columns, 0, 1.0)
    partial[0] = columns[0, 0] ** 2
    count, old, weight, total = 1, 0, 1.0, 1.0
    for level in range(1, len(columns)):
        alive = 0
        for child in range(2 * count):
            parent = old + (child >> 1)
            offset = sums[parent, level] + (1 - 2 * (child & 1)) * columns[level, level]
            lengths[child] = partial[parent] + offset * offset
            alive += lengths[child] < square
        if alive == 0:
            break
        total += weight * alive
        chance = min(beam / alive, 1.0)
        new, kept, due = beam - old, 0, draws[level]
        for child in range(2 * count):
            due += chance if lengths[child] < square else 0.0
            if due >= 1.0 and kept < beam:
                _add_column(
                    sums, old + (child >> 1), new + kept, columns, level, 1.0 - 2.0 * (child & 1)
                )
                partial[new + kept] = lengths[child]
                kept, due = kept + 1, due - 1.0
        count, old, weight = kept, new, weight / chance
    return total
