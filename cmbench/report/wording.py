"""Numbers in words, including those whose cell in the results was empty."""

import math


def counted(number: float, noun: str) -> str:
    """Return "1 test" or "1,200 tests"."""
    return f"{number:,.15g} {noun}{'' if number == 1 else 's'}"


def threads(number: float) -> str:
    """Name a run's thread count."""
    return counted(number, "thread") if math.isfinite(number) else "threads not given"


def limit(seconds: float) -> str:
    """Name a run's time limit."""
    if math.isnan(seconds):
        return "limit not given"
    return f"{seconds:g} s" if math.isfinite(seconds) else "no limit"
