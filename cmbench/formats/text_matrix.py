"""A matrix from delimited text: CSV, TSV or whitespace, with whatever surrounds the numbers."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from cmbench.errors import InputError
from cmbench.formats.numbers import parse_number
from cmbench.geometry.vectors import Floats, check_size

_DELIMITERS = ("\t", ";", ",", "|", " ")
# A spreadsheet's errors start with # too, and must not pass for comments.
_CELL_ERROR = r"#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!|#{3,}(?=[,;\t]))"
_COMMENT = re.compile(rf'(?:^[\s"]*|\s)(?!{_CELL_ERROR})(?:#|%|//).*|^"?sep=."?\s*$')
_INDEX_NAME = re.compile(r"|unnamed: 0|index|idx|id|row|no\.?|#", re.IGNORECASE)
_MISSING = re.compile(rf"na|n/a|null|none|-|\?|{_CELL_ERROR}", re.IGNORECASE)
_WHOLE = re.compile(r"[+-]?\d+")
_WHOLE_WITH_POINT = re.compile(r"[+-]?\d+[.,]0+")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass
class _Line:
    number: int
    cells: list[str]


def parse_matrix(text: str) -> tuple[Floats, list[str]]:
    """Return the numbers as they are laid out, and notes on any judgement that was needed."""
    numbered = [
        (number, kept)
        for number, line in enumerate(text.split("\n"), 1)
        if (kept := _COMMENT.sub("", line) if re.search("[#%/=]", line) else line).strip(
            ' \t\xa0,;|"'
        )
    ]
    if not numbered:
        raise InputError("the file holds no numbers; give one row of the matrix on each line")
    delimiter = _find_delimiter([line for _, line in numbered[-20:]])
    check_size(len(numbered), len(_split(numbered[-1][1], delimiter)))
    lines = [_Line(number, _split(line, delimiter)) for number, line in numbered]
    while all(len(line.cells) > 1 and not line.cells[0] for line in lines):
        for line in lines:  # An empty column, left of a table in a spreadsheet.
            del line.cells[0]
    header, lines = _take_header(lines)
    _check_widths(lines)
    notes: list[str] = []
    if delimiter != " " and header is not None and len(header) == len(lines[0].cells) + 1:
        raise InputError(f"the column {header[-1][:40]!r} is empty; fill it in, or remove it")
    if len(lines) > 1 and all(len(line.cells) > 1 and _is_label(line.cells[-1]) for line in lines):
        notes.append("the last column holds only text, and was left out")
        header = header and header[:-1]
        for line in lines:
            del line.cells[-1]
    indexed = _has_index(header, lines, notes)
    for line in lines:
        del line.cells[: int(indexed)]
    if header is None and _is_counter(lines[0].cells, lines[1:], 0, "line", notes):
        del lines[0]
    _check_decimal_marks(lines, delimiter)
    return np.array([_numbers(line, int(indexed)) for line in lines]), notes


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.rstrip().rstrip(";").split()]
    try:
        quoted = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        cells = [cell.strip() for cell in (next(quoted) if '"' in line else line.split(delimiter))]
    except csv.Error as error:
        raise InputError(f"a line cannot be split into cells ({error}); check its quotes") from None
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _find_delimiter(sample: list[str]) -> str:
    """Choose the delimiter that leaves the fewest cells unread, then the most cells."""

    def score(delimiter: str) -> tuple[float, int]:
        rows = [_split(line[:2000], delimiter) for line in sample]
        read = sum(parse_number(cell) is not None for row in rows for cell in row)
        unread = sum(len(cell) + 1 for row in rows for cell in row if parse_number(cell) is None)
        return -unread if read else -np.inf, read

    return max(_DELIMITERS, key=score)


def _is_text(cell: str) -> bool:
    return parse_number(cell) is None and not _MISSING.fullmatch(cell)


def _is_label(cell: str) -> bool:
    return cell[:1].isalpha() and _is_text(cell)


def _counts_from(cells: list[str], start: int) -> bool:
    return all(cell == str(start + position) for position, cell in enumerate(cells))


def _take_header(lines: list[_Line]) -> tuple[list[str] | None, list[_Line]]:
    """Drop titles and headers. A line of numbers with a slip in it is not one of those."""
    width, header = len(lines[-1].cells), None
    for position, line in enumerate(lines):
        first, *rest = cells = line.cells
        words = [_is_text(cell) and any(map(str.isalpha, cell)) for cell in cells]
        names = any(words) and all(map(_is_text, cells))
        title = words[0] and 2 * sum(words) >= len(cells) and len(cells) != width
        title |= words[0] and not _is_text(lines[-1].cells[0]) and 2 * sum(words) > len(cells)
        numbered = rest and not first and (_counts_from(rest, 0) or _counts_from(rest, 1))
        # pandas and R print no cell above the index.
        short = len(cells) == width - 1 and _counts_from(cells, 0)
        short = short and _counts_from([below.cells[0] for below in lines[position + 1 :]], 0)
        if not (names or title or numbered or short):
            return header, lines[position:]
        if not title or (names and abs(len(cells) - width) == 1):
            header = cells
    raise InputError(
        f"line {lines[-1].number} is {' '.join(lines[-1].cells)[:40]!r} and no line is a row of "
        "numbers; save the matrix as CSV, JSON, .npy or .mat"
    )


def _check_widths(lines: list[_Line]) -> None:
    for line in lines:
        if len(line.cells) != len(lines[0].cells):
            raise InputError(
                f"ragged matrix: line {line.number} has {len(line.cells)} entries and line "
                f"{lines[0].number} has {len(lines[0].cells)}; mend it, or start a remark with #"
            )


def _has_index(header: list[str] | None, lines: list[_Line], notes: list[str]) -> bool:
    column = [line.cells[0] for line in lines]
    width = len(lines[0].cells)
    if width == 1:
        return False
    if all(map(_is_label, column)):
        return True
    if header is not None and len(header) == width and _INDEX_NAME.fullmatch(header[0]):
        return True
    counts = _counts_from(column, 0) or _counts_from(column, 1)
    if header is not None and len(header) == width - 1 and counts and len(column) > 2:
        return True
    return _is_counter(column, lines, 1, "column", notes)


def _is_counter(
    cells: list[str], lines: list[_Line], skip: int, kind: str, notes: list[str]
) -> bool:
    """Decide whether an unlabelled 0, 1, 2, ... is pandas' numbering or part of the matrix."""
    from_zero = _counts_from(cells, 0)
    if (
        len(cells) < 2
        or not lines
        or not (from_zero or (len(cells) > 3 and _counts_from(cells, 1)))
    ):
        return False
    others = [cell for line in lines for cell in line.cells[skip:]]
    decimals = not any(map(_WHOLE.fullmatch, others))
    start = ", ".join(cells[:3])
    if from_zero and decimals and (len(cells) > 2 or any(map(_WHOLE_WITH_POINT.fullmatch, others))):
        notes.append(f"the first {kind} ({start}, ...) was taken as numbering, not as data")
        return True
    if decimals or len(cells) > 2:
        raise InputError(
            f"the first {kind} counts {start} and may be numbering or data; remove it, or write "
            f"its first entry as {cells[0]}.0 to keep it"
        )
    return False


def _check_decimal_marks(lines: list[_Line], delimiter: str) -> None:
    commas = [(line.number, cell) for line in lines for cell in line.cells if "," in cell]
    if not commas:
        return
    grouped = delimiter != ";" and all(_THOUSANDS.fullmatch(cell) for _, cell in commas)
    if grouped or any("." in cell for line in lines for cell in line.cells):
        raise InputError(
            f"line {commas[0][0]}: the comma in {commas[0][1][:40]!r} may mark decimals or "
            "thousands; use one decimal mark throughout, and no thousands separators"
        )


def _numbers(line: _Line, skipped: int) -> Floats:
    joined = "".join(line.cells)
    if joined.isascii() and "_" not in joined:
        try:
            return np.array([float(cell) for cell in line.cells])
        except ValueError:
            pass
    values = [parse_number(cell) for cell in line.cells]
    if None in values:
        position = values.index(None)
        cell = line.cells[position]
        found = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
        raise InputError(
            f"line {line.number}, entry {position + skipped + 1}: {found}; "
            "write a decimal or a fraction"
        )
    return np.array(values, dtype=np.float64)
