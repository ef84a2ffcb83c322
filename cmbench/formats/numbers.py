"""Numbers as people and spreadsheets write them."""

import re

_PLAIN = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?"
_NUMBER = re.compile(rf"({_PLAIN})(?:\s*/\s*({_PLAIN}))?", re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2044": "/", ",": "."})
_EXPONENT = str.maketrans("dD", "ee")


def parse_number(cell: str) -> float | None:
    """Read a decimal, with a point or a comma, or a fraction such as 1/3. None if it is neither."""
    text = cell.strip().translate(_TYPOGRAPHY)
    if match := _NUMBER.fullmatch(text):
        value = float(match[1].translate(_EXPONENT))
        divisor = float(match[2].translate(_EXPONENT)) if match[2] else 1.0
        return value / divisor if divisor else None
    return float(text) if _NOT_FINITE.fullmatch(text) else None
