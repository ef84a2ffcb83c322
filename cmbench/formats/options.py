"""What a user may say about how to read a file. The flags and config keys are made from this.

Nothing here imports NumPy, so that the command's help is quick.
"""

import re
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from cmbench.errors import InputError

_SPAN = re.compile(r"\s*([1-9]\d{0,8})?\s*(-)?\s*([1-9]\d{0,8})?\s*", re.ASCII)


def _option(meaning: str, default: bool | None = None) -> Any:
    return field(default=default, metadata={"help": meaning})


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file. None leaves the matter to the reader."""

    vectors: str | None = _option("columns or rows. Default: as the file says, or the longer side.")
    dim: int | None = _option("The vectors' dimension; cuts up a list of numbers.")
    columns: str | None = _option("Only these columns of a table, such as 2-4.")
    variable: str | None = _option("The variable or sheet that holds the set.")
    header: bool | None = _option("Whether a table's first line of numbers is a header.")

    def __post_init__(self) -> None:
        if self.vectors not in (None, "columns", "rows"):
            raise InputError(f"vectors must be 'columns' or 'rows', not {self.vectors!r}")
        dim = self.dim
        if dim is not None and (isinstance(dim, bool) or not isinstance(dim, Integral) or dim < 1):
            raise InputError(f"the dimension must be a whole number, 1 or more, not {dim!r}")
        if not isinstance(self.variable, str | None):
            raise InputError(f"variable must be a name, not {self.variable!r}")
        self._spans()

    def chosen_columns(self, width: int) -> list[int] | None:
        """Return the columns asked for, counted from 0 and in the file's order, as `cut` does."""
        if self.columns is None:
            return None
        spans = [(first, last or max(first, width)) for first, last in self._spans()]
        if max(last for _, last in spans) > width:
            raise InputError(f"--columns {self.columns} goes past the table's {width} columns")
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
