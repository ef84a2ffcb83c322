"""Flags that several commands share."""

from enum import StrEnum
from typing import Annotated

from typer import Option

from cmbench.errors import InputError


class Side(StrEnum):
    """Which side of a matrix counts its vectors."""

    columns = "columns"
    rows = "rows"


Vectors = Annotated[
    Side | None,
    Option(help="Default: columns under the key `matrix`, and otherwise the longer side."),
]
Dims = Annotated[str | None, Option(help="Only these dimensions, such as 10,13.")]
Families = Annotated[str | None, Option(help="Only these families, such as max_pbasis,min_pbasis.")]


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
