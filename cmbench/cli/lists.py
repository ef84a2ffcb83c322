"""Comma-separated flag values."""

from cmbench.errors import InputError


def names(text: str | None) -> list[str] | None:
    """Split `a,b`; None stays None."""
    if text is None:
        return None
    return [part.strip() for part in text.split(",") if part.strip()]


def dimensions(text: str | None) -> list[int] | None:
    """Read the value of `--dims`; None stays None."""
    parts = names(text)
    if parts is None:
        return None
    if not parts or not all(part.isdecimal() for part in parts):
        raise InputError(f"--dims {text!r} is not a list of whole numbers; write it like 10,13")
    return [int(part) for part in parts]
