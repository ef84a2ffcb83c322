"""The errors that cmbench raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class CmbenchError(Exception):
    """Base of our errors. The message is one line that names the cause and the remedy."""


class InputError(CmbenchError, ValueError):
    """A set, file, config or argument that cannot be used."""


class SolverSkipped(CmbenchError):
    """A solver cannot take this set, or cannot run here. A benchmark records it as `skipped`."""


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, with the nearest valid name if there is one."""
    choices = list(valid)
    nearest = get_close_matches(name.lower(), choices, n=1)
    if nearest:
        return f"unknown {kind} {name!r}; did you mean {nearest[0]!r}?"
    return f"unknown {kind} {name!r}; choose from: {', '.join(choices) or '(there are none)'}"
