"""What a user may say about how to read a file. The flags and config keys are made from this.

Nothing here imports NumPy, so that the command's help is quick.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from itertools import groupby
from numbers import Integral
from typing import Any

from cmbench.errors import InputError
from cmbench.formats.messages import Message

_SPAN = re.compile(r"\s*([1-9]\d{0,8})?\s*(-)?\s*([1-9]\d{0,8})?\s*", re.ASCII)
_ANGLES = ("az,el", "el,az", "az,pol", "pol,az", "az", "none")


def _option(meaning: str) -> Any:
    return field(default=None, metadata={"help": meaning})


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a flag, a config's key and an argument of `read_set`. None means unsaid."""

    vectors: str | None = _option("columns or rows. Default: as the file says, or the longer side.")
    dim: int | None = _option("The vectors' dimension; cuts up a list of numbers.")
    columns: str | Iterable[int] | None = _option("Only these columns of a table, such as 2-4.")
    variable: str | None = _option("The variable or sheet that holds the set.")
    header: bool | None = _option("Whether a table's first line of numbers is a header.")
    angles: str | None = _option(
        "The columns are these angles, in order: az,el or az,pol (from the pole); az; or none."
    )
    radians: bool | None = _option("Whether the angles are in radians. Default: degrees.")
    gram: bool | None = _option("Whether the table is a Gram matrix, to be factored.")

    def __post_init__(self) -> None:
        for name in ("columns", "angles"):  # Python and TOML may give a list.
            if (given := getattr(self, name)) is not None:
                listed = isinstance(given, Iterable) and not isinstance(given, str)
                object.__setattr__(self, name, ",".join(map(str, given if listed else [given])))
        for option in fields(self):
            given = getattr(self, option.name)
            if option.type == bool | None and given not in (None, True, False):
                raise InputError(f"{option.name} must be true or false, not {given!r}")
        if self.vectors not in (None, "columns", "rows"):
            raise InputError(f"vectors must be 'columns' or 'rows', not {self.vectors!r}")
        dim = self.dim
        if dim is not None and (isinstance(dim, bool) or not isinstance(dim, Integral) or dim < 1):
            raise InputError(f"the dimension must be a whole number, 1 or more, not {dim!r}")
        if not isinstance(self.variable, str | None):
            raise InputError(f"variable must be a name, not {self.variable!r}")
        if self.angles is not None and self.angles.replace(" ", "") not in _ANGLES:
            raise InputError(f"angles must be one of {' '.join(_ANGLES)}, not {self.angles!r}")
        if self.gram and self.roles:
            fact = "a table cannot hold both angles and inner products"
            raise InputError(Message(fact, "drop {} or {}", {"angles": None}, {"gram": True}))
        self._spans()

    @property
    def roles(self) -> list[str]:
        """The angles that the user has named, in the order of their columns."""
        return re.findall("az|el|pol", self.angles or "")

    def chosen_columns(self, width: int) -> list[int] | None:
        """Return the columns asked for, counted from 0 and in the file's order, as `cut` does."""
        if self.columns is None:
            return None
        spans = [(first, last or max(first, width)) for first, last in self._spans()]
        if (furthest := max(last for _, last in spans)) > width:
            fact = f"column {furthest} is past the table's {width} columns"
            raise InputError(Message(fact, "mend {}", {"columns": None}))
        return sorted({column for first, last in spans for column in range(first - 1, last)})

    def _spans(self) -> list[tuple[int, int | None]]:
        spans = []
        for part in [] if self.columns is None else str(self.columns).split(","):
            match = _SPAN.fullmatch(part)
            first, dash, last = match.groups() if match else (None, None, None)
            if not (first or last) or (first and last and (not dash or int(last) < int(first))):
                raise InputError(
                    f"{self.columns!r} is no list of columns; count from 1, as in 2-4 or 1,3,5-"
                )
            spans.append((int(first or 1), None if dash and not last else int(last or first or 1)))
        return spans


def picking(columns: Sequence[int]) -> dict[str, str]:
    """Return the option that picks these columns, which rise and are counted from 0."""
    spans = []
    for _, group in groupby(enumerate(columns), lambda pair: pair[1] - pair[0]):
        first, *more = (column + 1 for _, column in group)
        spans.append(f"{first}-{more[-1]}" if more else str(first))
    return {"columns": ",".join(spans)}
