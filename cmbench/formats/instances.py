"""What a set's place in the Set Type / Dimension / Modifier tree says about it."""

import re
from typing import NamedTuple

_DIMENSION = re.compile(r"n=(\d{1,9})", re.ASCII)


class Place(NamedTuple):
    """`level` is the position of the family among the path's parts."""

    family: str
    n: int | None
    modifier: str
    level: int


def place_of(parts: tuple[str, ...]) -> Place:
    """Read `<family>/n=<n>/<modifier>/<name>` from the end of a path. Otherwise n is None."""
    for depth in (2, 3):
        if len(parts) > depth and (match := _DIMENSION.fullmatch(parts[-depth])):
            modifier = parts[-2] if depth == 3 else ""
            return Place(parts[-depth - 1], int(match[1]), modifier, len(parts) - depth - 1)
    return Place(parts[0] if len(parts) > 1 else "", None, "", 0)
