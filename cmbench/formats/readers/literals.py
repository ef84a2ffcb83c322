"""Bracketed matrices, as MATLAB, NumPy, Julia, Mathematica, R, Python and NOMAD write them."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cmbench.formats.readers.expressions import CLOSING, Arithmetic, plain_name
from cmbench.formats.readers.table import Table
from cmbench.formats.readers.tokens import Tokens
from cmbench.geometry.vectors import Floats, check_size

_STACKERS = {"rbind": "rows", "vstack": None, "cbind": "columns", "column_stack": "columns"}
_VECTORS = ("c", "vector")
WRAPPERS = (
    *("array", "asarray", "matrix", "tensor", "list", "structure", "matrixform", "hcat"),
    *_STACKERS,
    *_VECTORS,
)
JULIA_TYPE = re.compile(
    r"\b(?:Any|Real|(?:Float|Int)\d*|(?:Rational|Vector)\{[\w{}]{1,40}\})(?=\[)"
)
_SETTINGS = ("dtype", "device", "requires_grad", "shape", "nrow", "ncol", "byrow", "dim")


@dataclass
class _List:
    """A bracket's numbers, with one axis or two. A `point` was written as a tuple."""

    numbers: Floats
    point: bool = False
    side: str | None = None


def read_literal(text: str, first_line: int = 1) -> Table:
    """Read one matrix, or one bracketed vector after another."""
    text = re.sub(r"// ?(?:MatrixForm|N)\b", "", JULIA_TYPE.sub("", text))
    if "," not in text:  # A typeset minus, copied with the space that follows it.
        text = text.replace("\u2212 ", "\u2212")
    parser = _Literal(Tokens(text, first_line))
    found = parser.joined(parser.rows("end", {}), "")
    if not isinstance(found, _List):
        return Table(np.array([[found]]))
    return Table(np.atleast_2d(found.numbers), side=found.side, sure=False)


class _Literal(Arithmetic):
    def __init__(self, tokens: Tokens) -> None:
        super().__init__(tokens)
        self._open: list[str] = []
        self._entries = 0

    def bracketed(self) -> Any:
        tokens = self.tokens
        if tokens.now.kind not in CLOSING:
            self.unexpected()
        opening = tokens.take().kind
        self._open.append(opening)
        rows = self.rows(CLOSING[opening], None)
        self._open.pop()
        return self._transposed(self.joined(rows, opening))

    def named(self) -> Any:
        tokens, name = self.tokens, plain_name(self.tokens.now.text)
        if name not in WRAPPERS or tokens.ahead.kind not in ("(", "["):
            return super().named()
        tokens.take()
        settings: dict[str, Any] = {}
        items = [item for row in self.rows(CLOSING[tokens.take().kind], settings) for item in row]
        if name == "matrix" and len(items) in (2, 3) and not isinstance(items[1], _List):
            settings |= zip(("nrow", "ncol"), items[1:], strict=False)
            del items[1:]
        found = self.joined([items], "(" if name in _VECTORS else "")
        if isinstance(found, _List) and name in (*_STACKERS, "hcat"):
            if any(item.numbers.ndim > 1 for item in items if isinstance(item, _List)):
                return self._transposed(replace(found, side="rows"))
            side = _STACKERS.get(name, "columns")
            found = _List(found.numbers.T if side == "columns" else found.numbers)
        if settings.keys() & {"nrow", "ncol", "dim"}:
            found = self._reshaped(found, settings)
        return self._transposed(found)

    def apply(self, function: Callable[..., Any], *operands: Any) -> Any:
        lists = [operand for operand in operands if isinstance(operand, _List)]
        if not lists:
            return super().apply(function, *operands)
        scaled = function is operator.mul or (
            function is operator.truediv and operands[0] is lists[0]
        )
        if len(lists) > 1 or not scaled:
            self.tokens.fail("a matrix may only be scaled, and no code is run; write it out")
        with np.errstate(all="ignore"):  # What overflows is reported with the other infinities.
            numbers = function(*(getattr(operand, "numbers", operand) for operand in operands))
        return replace(lists[0], numbers=numbers)

    def rows(self, closing: str, settings: dict[str, Any] | None) -> list[list[Any]]:
        """Read up to and including `closing`. Only a call has `settings`, such as `nrow = 2`."""
        tokens = self.tokens
        rows: list[list[Any]] = [[]]
        # NumPy wraps its inner brackets, but in MATLAB's outer one a line is a row.
        by_line = closing == "end" or (closing == "]" and self._open.count("[") == 1)
        last, new_line = ";", False
        while (kind := tokens.now.kind) != closing:
            if kind == "cut" and by_line and tokens.ahead.kind == "\n" and not new_line:
                if closing == "end":
                    self.unexpected()
                self._skip(2)  # MATLAB's line continuation.
                continue
            if kind in (",", ";", "\n"):
                if kind == "," == last:
                    tokens.fail("an entry between two commas is missing; fill it in")
                if rows[-1] and (kind == ";" or (kind == "\n" and by_line and last != ",")):
                    rows.append([])
                tokens.take()
            elif settings is not None and closing != "end" and tokens.ahead.kind == "=":
                self._setting(settings)
            else:
                if last not in (",", ";", "\n") and not (tokens.now.spaced or kind in CLOSING):
                    self.unexpected()
                # In Mathematica's braces only commas separate, and a space multiplies.
                if closing == "}" and rows[-1] and last != ",":
                    tokens.fail("a comma is missing between two entries in braces; add it")
                rows[-1].append(self.sum(in_list="{" not in self._open or closing == "]"))
                self._entries += not isinstance(rows[-1][-1], _List)
                check_size(1, self._entries)
            new_line = kind == "\n"
            last = last if new_line and last == "," else kind
        tokens.take()
        return [row for row in rows if row]

    def joined(self, rows: list[list[Any]], opening: str) -> Any:
        """Make one value of a bracket's items."""
        items = [item for row in rows for item in row]
        lists = [item for item in items if isinstance(item, _List)]
        if not items:
            self.tokens.fail("a bracket holds no numbers; give the matrix's entries")
        if len(items) == 1 and opening in ("", "("):
            return items[0]
        if not lists:
            self._check_lengths([len(row) for row in rows])
            return _List(np.array(rows if len(rows) > 1 else items), point=opening == "(")
        if len(lists) < len(items):
            self.tokens.fail("numbers and bracketed lists are mixed; put each row in brackets")
        arrays = [item.numbers for item in lists]
        self._check_lengths([len(array) for array in arrays])
        if all(array.ndim == 1 for array in arrays):
            if len(rows) > 1 and len(items) > len(rows) and opening == "[":
                self.tokens.fail("the matrix is built of blocks; write its rows out")
            return _List(np.array(arrays), side="rows" if all(x.point for x in lists) else None)
        if all(array.shape[1:] == (1,) for array in arrays) and (len(rows) == 1 or not opening):
            return _List(np.hstack(arrays), side="columns")
        self.tokens.fail("there are several matrices, or a stack of them; keep one")

    def _check_lengths(self, lengths: list[int]) -> None:
        for number, length in enumerate(lengths, 1):
            if length != lengths[0]:
                self.tokens.fail(
                    f"ragged matrix: row {number} has {length} entries and row 1 has "
                    f"{lengths[0]}; give rows of equal length"
                )

    def _setting(self, settings: dict[str, Any]) -> None:
        tokens, name = self.tokens, plain_name(self.tokens.now.text)
        if name not in _SETTINGS:
            self.unexpected()
        self._skip(2)
        if name in ("nrow", "ncol", "dim", "shape"):
            settings[name] = self.sum(in_list=False)
            if tokens.now.kind == ":":  # R writes the size c(3, 4) as 3:4.
                tokens.take()
                settings[name] = self.joined([[settings[name], self.sum(in_list=False)]], "(")
            return
        settings[name] = tokens.now.text
        while tokens.now.kind not in (",", ")", "end"):
            tokens.take()

    def _reshaped(self, found: Any, settings: dict[str, Any]) -> _List:
        """Fold R's list of entries, which runs down the columns unless `byrow` is set."""
        sizes = settings.get("nrow", -1), settings.get("ncol", -1)
        try:
            rows, columns = map(int, settings["dim"].numbers if "dim" in settings else sizes)
            by_row = settings.get("byrow") in ("T", "TRUE")
            return _List(found.numbers.reshape((rows, columns), order="C" if by_row else "F"))
        except (AttributeError, TypeError, ValueError, OverflowError):
            self.tokens.fail("the entries do not fill a matrix of the stated size; mend it")

    def _transposed(self, found: Any) -> Any:
        tokens = self.tokens
        if not isinstance(found, _List) or tokens.now.text not in ("'", ".'", ".T"):
            return found
        tokens.take()
        side = {"rows": "columns", "columns": "rows"}.get(found.side or "")
        return _List(np.atleast_2d(found.numbers).T, side=side)
