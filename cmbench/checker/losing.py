"""The least measure that is left after f vectors are lost.

A bound for some of the rows holds after any loss that spares them. So if every loss of f vectors
spares one of several parts, the least of the parts' bounds holds after any loss of f.

The vectors are sorted into groups, of which f vectors touch at most f. A case is all the losses
that touch the groups `lost` and none of the groups `spared`. The certificate names, case by case,
parts that `lost` leaves whole. Sets of groups are the bits of an integer.
"""

from collections.abc import Iterator
from functools import reduce
from operator import or_

import numpy as np

from cmbench.checker.context import Context
from cmbench.checker.guards import Floats, Indices, Step, distinct_indices, indices, require


def bound(rows: Floats, step: Step, context: Context, lose: int, k: int) -> float:
    """Return the least of the parts' bounds. Row i is lost with vector i mod k."""
    require(step["rule"] == "cover", "it loses vectors, but its proof is for the whole set")
    context.used.add("cover")
    group_of = indices(step["groups"], k)
    require(len(group_of) == k, "its groups are not one for each vector")
    chosen = [distinct_indices(part["rows"], len(rows)) for part in step["parts"]]
    _check_cases(step["cases"], [_bits(group_of[part % k]) for part in chosen], lose, context)
    return min(
        context.bound(rows[part], each["proof"])
        for part, each in zip(chosen, step["parts"], strict=True)
    )


def _check_cases(cases: list[list[int]], parts: list[int], lose: int, context: Context) -> None:
    """Follow the cases depth first, until none is left open."""
    written, pending = iter(cases), [iter([(0, 0)])]
    while pending:
        context.tick()
        if (case := next(pending[-1], None)) is None:
            pending.pop()
            continue
        (lost, spared), named = case, next(written, None)
        require(named is not None, "its cases end before every loss is covered")
        whole = [parts[place] for place in distinct_indices(named, len(parts)).tolist()]
        require(not reduce(or_, whole) & lost, "a case relies on a part that it has lost")
        free = [part & ~spared for part in whole]
        if lost.bit_count() + len(free) > lose:  # Each would take a further loss of its own.
            require(sum(free) == reduce(or_, free), "one loss can touch two parts of a case")
        else:
            pending.append(_touching(free[0], lost, spared))


def _touching(free: int, lost: int, spared: int) -> Iterator[tuple[int, int]]:
    """Split the losses that touch a part by the first of its free groups that they touch."""
    while free:
        group = free & -free
        yield lost | group, spared
        free, spared = free ^ group, spared | group


def _bits(groups: Indices) -> int:
    flags = np.packbits(np.bincount(groups) > 0, bitorder="little")
    return int.from_bytes(flags.tobytes(), "little")
