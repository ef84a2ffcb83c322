"""Flags that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cmbench.errors import InputError

if TYPE_CHECKING:
    from cmbench.formats.sets import DirectionSet, ReadOptions
    from cmbench.geometry.vectors import Floats


class Side(StrEnum):
    """Which side of a matrix counts its vectors."""

    columns = "columns"
    rows = "rows"


Vectors = Annotated[
    Side | None,
    Option(help="Default: what the file says, and otherwise the longer side."),
]
Dim = Annotated[int | None, Option(help="The vectors' dimension; cuts up a list of numbers.")]
Columns = Annotated[str | None, Option(help="Only these columns of a table, such as 2-4.")]
Variable = Annotated[str | None, Option(help="The variable or sheet that holds the set.")]
Header = Annotated[
    bool | None,
    Option("--header/--no-header", help="Whether a table's first line of numbers is a header."),
]
Normalize = Annotated[
    bool,
    Option("--normalize/--no-normalize", help="Without it, lengths count: the hull's inradius."),
]
Opposites = Annotated[bool, Option("--opposites", help="Take the set with its negatives.")]
Dims = Annotated[str | None, Option(help="Only these dimensions, such as 10,13.")]
Families = Annotated[str | None, Option(help="Only these families, such as max_pbasis,min_pbasis.")]


def reading(
    vectors: Side | None,
    dim: int | None,
    columns: str | None,
    variable: str | None,
    header: bool | None,
    keep_zeros: bool = False,
) -> "ReadOptions":
    """Check and gather the flags that say how to read a set."""
    from cmbench.formats.sets import ReadOptions

    return ReadOptions(vectors and vectors.value, dim, columns, variable, header, keep_zeros)


def load_set(file: Path, options: "ReadOptions") -> "DirectionSet":
    """Read a set, and print the reader's notes and warnings on standard error."""
    from cmbench.cli.console import tell
    from cmbench.formats.sets import read_set

    found = read_set(file, options=options)
    name = "standard input" if str(file) == "-" else file
    for kind, remarks in (("note", found.notes), ("warning", found.doubts)):
        for remark in remarks:
            tell(f"{kind}: {name}: {remark}")
    return found


def load_subspace(file: Path | None, n: int) -> "Floats | None":
    """Read the value of `--subspace`, and print the reader's warnings; None stays None."""
    from cmbench.cli.console import tell
    from cmbench.formats.sets import read_subspace

    return None if file is None else read_subspace(file, n, lambda doubt: tell(f"warning: {doubt}"))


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
