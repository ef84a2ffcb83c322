"""Lists of rows in single precision: finding the most violated one, and dropping the far ones.

A list is a run of blocks in an arena. A block holds 16 rows, one axis after another, and then
minus their sides. Nothing here is trusted: it only chooses rows.
"""

import numpy as np
from numpy.typing import NDArray

from cmbench.geometry.vectors import Floats, Indices
from cmbench.kernels.compiled import inlined
from cmbench.kernels.lanes import (
    SINGLES,
    absolute,
    aligned,
    bits_less,
    filled,
    first_bit,
    largest,
    load,
    store,
    where_less,
)

Singles = NDArray[np.float32]
Labels = NDArray[np.int32]

_FAR = np.float32(1e12)


def as_blocks(rows: Floats, sides: Floats) -> Singles:
    """Return the list of all the rows, scaled to unit length."""
    k, n = rows.shape
    scale = 1 / np.maximum(np.sqrt(np.einsum("ij,ij->i", rows, rows)), 1e-6)
    table = np.zeros((-(-k // SINGLES) * SINGLES, n + 1), np.float32)
    table[:k, :n], table[:k, n], table[k:, n] = rows * scale[:, None], -sides * scale, -_FAR
    return table.reshape(-1, SINGLES, n + 1).transpose(0, 2, 1)


def new_arena(blocks: Singles, rows: Indices) -> tuple[Singles, Labels]:
    """Return an arena that starts with these blocks, and the number of the row at each place."""
    arena = aligned((4 * len(blocks) + 8, *blocks.shape[1:]), np.float32)
    arena[: len(blocks)] = blocks
    labels = np.zeros(len(arena) * SINGLES, np.int32)
    labels[: len(rows)] = rows
    return arena, labels


@inlined
def most_violated(arena: Singles, start: int, end: int, point: Singles) -> tuple[int, float]:
    """Return the place in the arena of the row that `point` is farthest beyond, and how far."""
    n = arena.shape[1] - 1
    stride = (n + 1) * SINGLES
    best, where = filled(-_FAR), filled(np.float32(start))
    for block in range(start, end, 2):  # Two at once hide the latency of the sums.
        other = min(block + 1, end - 1)
        here, there = block * stride, other * stride
        first, second = load(arena, here + n * SINGLES), load(arena, there + n * SINGLES)
        for axis in range(n):
            entry = point[np.uint64(axis)]
            first = first + load(arena, here + axis * SINGLES) * entry
            second = second + load(arena, there + axis * SINGLES) * entry
        where, best = where_less(best, first, block, where), where_less(best, first, first, best)
        where, best = where_less(best, second, other, where), where_less(best, second, second, best)
    top = largest(best)
    lane = first_bit(~bits_less(best, top)) & (SINGLES - 1)
    store(point, point.size - SINGLES, where)
    return int(point[point.size - SINGLES + lane]) * SINGLES + lane, float(top)


@inlined
def narrow(
    arena: Singles, labels: Labels, start: int, end: int, free: int, box: Singles, radius: float
) -> tuple[int, int]:
    """Return a list of the rows that may cut the box where it meets the sphere of that radius.

    `box` holds the centre and the half widths. On the sphere, d.x > s means that x is within
    sqrt(2 radius (radius - s)) of radius d. A much shorter list is written at `free`;
    otherwise the same one is returned.
    """
    n = arena.shape[1] - 1
    stride, kept = (n + 1) * SINGLES, 0
    most = min((end - start) * 3 // 4, len(arena) - free - 1) * SINGLES
    if most <= 0:
        return start, end
    for block in range(start, end):
        side = load(arena, block * stride + n * SINGLES)
        height, distance = side, (side + radius) * (-2.0 * radius)
        for axis in range(n):
            entries = load(arena, block * stride + axis * SINGLES)
            centre, half = box[np.uint64(axis)], box[np.uint64(n + axis)]
            height = height + entries * centre + absolute(entries) * half
            apart = absolute(entries * radius - centre) - half
            distance = distance + where_less(apart, 0.0, 0.0, apart * apart)
        bits = bits_less(distance, 2e-6 * radius * radius) & ~bits_less(height, -1e-6)
        while bits:
            if kept >= most:
                return start, end
            labels[np.uint64(free * SINGLES + kept)] = block * SINGLES + first_bit(bits)
            bits &= bits - 1
            kept += 1
    blocks = kept // SINGLES + (kept % SINGLES > 0 or kept == 0)
    last = (free + blocks - 1) * stride
    for axis in range(n):
        store(arena, last + axis * SINGLES, 0.0)
    store(arena, last + n * SINGLES, -_FAR)
    for place in range(free * SINGLES + kept, (free + blocks) * SINGLES):
        labels[place] = 0
    for place in range(free * SINGLES, free * SINGLES + kept):
        new, old = np.uint64(place), np.uint64(labels[place])
        for axis in range(n + 1):
            at = np.uint64(axis)
            arena[new >> np.uint64(4), at, new & np.uint64(15)] = arena[
                old >> np.uint64(4), at, old & np.uint64(15)
            ]
        labels[new] = labels[old]
    return free, free + blocks
