"""The least measure that is left after f vectors are lost.

A bound for some of the rows holds after any loss that spares them. So if no f vectors between them
touch every one of several parts, the least of the parts' bounds holds after any loss of f.
"""

from functools import reduce
from operator import or_

from cmbench.checker.context import Context
from cmbench.checker.guards import Floats, Step, distinct_indices, require


def bound(rows: Floats, step: Step, context: Context, lose: int, k: int) -> float:
    """Return the least of the parts' bounds. Row i is lost with vector i mod k."""
    require(step["rule"] == "cover", "it loses vectors, but its proof is for the whole set")
    context.used.add("cover")
    chosen = [distinct_indices(part["rows"], len(rows)) for part in step["parts"]]
    touches = [0] * k  # For each vector, the parts that hold it, as bits. Small parts come first.
    for place, part in enumerate(sorted(chosen, key=len)):
        for row in part.tolist():
            touches[row % k] |= 1 << place
    beaten = _can_touch((1 << len(chosen)) - 1, set(touches), lose, context)
    require(not beaten, f"some loss of {lose} spares none of its parts")
    return min(
        context.bound(rows[part], each["proof"])
        for part, each in zip(chosen, step["parts"], strict=True)
    )


def _can_touch(parts: int, touches: set[int], lose: int, context: Context) -> bool:
    """Whether so many vectors can touch all these parts.

    It branches on the first part's vectors, and each branch spares those of the ones before it.
    """
    pending = [(parts, touches, lose)]
    while pending:
        context.tick()
        parts, touches, lose = pending.pop()
        if not parts:
            return True
        if _apart(parts, touches, lose + 1) <= lose:
            touches = {touch & parts for touch in touches}
            for touch in [touch for touch in touches if touch & parts & -parts]:
                touches = touches - {touch}
                pending.append((parts & ~touch, touches, lose - 1))
    return False


def _apart(parts: int, touches: set[int], most: int) -> int:
    """Count, up to `most`, parts of which no vector touches two. They need a loss each."""
    count = 0
    while parts and count < most:
        first = parts & -parts
        parts &= ~reduce(or_, (touch for touch in touches if touch & first), first)
        count += 1
    return count
