"""What every reader is given, and what it gives back."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from numbers import Integral
from types import ModuleType
from typing import Any
from warnings import catch_warnings

import numpy as np

from cmbench.errors import InputError
from cmbench.geometry.vectors import Floats, check_size

_SPAN = re.compile(r"\s*([1-9]\d{0,8})?\s*(-)?\s*([1-9]\d{0,8})?\s*", re.ASCII)


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file. None leaves the matter to the reader."""

    vectors: str | None = None
    dim: int | None = None
    columns: str | None = None
    variable: str | None = None
    header: bool | None = None
    keep_zeros: bool = False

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

    def _spans(self) -> Iterable[tuple[int, int | None]]:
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


@dataclass(eq=False)
class Table:
    """Numbers as a file lays them out, and what the file says about them.

    `side` is "rows" or "columns" where the file says which are the vectors, and `sure` is false
    if that is only a convention. `hint` is a side that the names merely suggest. `cut` is true
    once `--columns` has been applied, and `first_column` counts the file's columns left of the
    numbers. A note is a fact; a doubt names another reading.
    """

    numbers: Floats
    side: str | None = None
    sure: bool = True
    hint: str | None = None
    cut: bool = False
    first_column: int = 0
    source: str | None = None
    solution: float | None = None
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def check_shape(shape: tuple[int, ...]) -> None:
    """Refuse an array that cannot be a set, before it is loaded."""
    if 0 in shape:
        raise InputError("the array holds no numbers; save a matrix of floats")
    check_size(math.prod(shape[:1]), math.prod(shape[1:]))
    if len(shape) > 2:
        raise InputError(
            f"the array is {' x '.join(map(str, shape))}, a stack of matrices; save one of them"
        )


def real_matrix(array: Any) -> Floats:
    """Return a dense or sparse array as a matrix of floats."""
    check_shape(array.shape)
    if array.dtype.kind not in "biuf":
        kind = "complex numbers" if array.dtype.kind == "c" else "records or text"
        raise InputError(f"the array holds {kind}; save a matrix of real numbers")
    if hasattr(array, "toarray"):
        if hasattr(array, "check_format"):  # Indices out of range would write past the array.
            array.check_format(full_check=True)
        array = array.toarray()
    with np.errstate(all="ignore"):  # What overflows is reported with the other infinities.
        return np.atleast_2d(array).astype(np.float64, copy=False)


def floats_in(text: str, count: int, what: str) -> Floats:
    """Read the `count` plain numbers that a header has promised."""
    words = text.split()
    if len(words) != count:
        raise InputError(
            f"{what} should have {count:,} numbers, and has {len(words):,}; save the file again"
        )
    try:
        if "_" in text:
            raise ValueError("an underscore")
        return np.array(words, dtype=np.float64)
    except ValueError as error:
        found = str(error).rpartition(": ")[2][:40]
        raise InputError(f"{what} holds {found}, which is not a number; mend it") from None


@contextmanager
def library_errors(kind: str) -> Iterator[None]:
    """Turn the dozen errors that a library raises on a damaged file into ours."""
    try:
        with catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).split("\n")[0][:80] or type(error).__name__
        raise InputError(f"the {kind} file is damaged ({cause}); save it again") from None


def optional_library(name: str, kind: str) -> ModuleType:
    """Import a library of the extra `files`."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"reading {kind} needs {name}; run pip install 'cmbench[files]'") from None
