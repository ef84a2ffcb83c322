"""Which columns of a table are data, and what its names say about the vectors."""

import re
from itertools import pairwise

from cmbench.errors import InputError
from cmbench.formats.readers.headings import (
    INDEX_NAME,
    WHOLE,
    Row,
    are_coordinates,
    as_ids,
    common_stem,
    counts_from,
    is_family,
    is_label,
    is_text,
    may_be_symbols,
)
from cmbench.formats.readers.table import Table

_COUNTER_NAME = re.compile(
    r"(?:vec(?:tor)?|dir(?:ection)?|point|num(?:ber)?|nr|name|label|node)"
    r"[_ ]?(?:id|no)?\.?|\w{1,30}[_ ](?:id|no|index)",
    re.IGNORECASE,
)
_NO_COORDINATE = re.compile(
    r"weights?|wt|row|norm|length|value|b[-_ ]?val(?:ue)?s?|time|mass", re.I
)
_SUMMARY = re.compile(r"(?:grand )?totals?:?|sum|mean|average", re.I)
_ANGLE = re.compile(r"theta|phi|azimuth|elevation|lat(?:itude)?|lon(?:gitude)?|angle", re.I)
_WHOLE_WITH_POINT = re.compile(r"[+-]?\d+[.,]0+")
_SAMPLE = 200


def data_columns(
    header: Row | None, body: list[Row], columns: list[int], spaced: bool, table: Table
) -> list[int]:
    """Leave out row names, index columns and remarks. What is in doubt stays, and is reported."""
    width = len(body[0].cells)
    names = column_names(header, width)
    columns = list(columns)

    def cells(column: int) -> list[str]:
        return [row.cells[column] for row in body]

    while len(columns) > 1 and len(body) > 1 and all(map(is_label, cells(columns[-1]))):
        symbols = may_be_symbols(cells(columns[-1]))
        remark = f"column {columns.pop() + 1} holds only text, and was left out"
        if symbols:
            span = f"{columns[0] + 1}-{columns[-1] + 1}"
            table.doubts.append(
                f"{remark}; if it holds entries, write their numbers, and if not, add "
                f"--columns {span}"
            )
        else:
            table.notes.append(remark)
    if names and len(columns) > 2:
        last = names[columns[-1]]
        if last and INDEX_NAME.fullmatch(last) and as_ids(cells(columns[-1])):
            table.notes.append(f"column {columns.pop() + 1} ({last!r}) is an index, not data")
    start = columns[0]
    while len(columns) > 1:
        column, first = cells(columns[0]), columns[0] == start
        if all(map(is_label, column)):
            if may_be_symbols(column):
                table.doubts.append(
                    f"column {columns[0] + 1} was taken as the rows' names; if it holds entries, "
                    f"write their numbers, and if not, add --columns {columns[1] + 1}-"
                )
            elif names is None:
                table.notes.append(f"column {columns[0] + 1} was taken as the rows' names")
        elif first and _are_row_names(header, body, column):
            pass
        elif names and _is_named_index(names[columns[0]], [names[c] for c in columns[1:]], column):
            if names[columns[0]] or not all(map(str.isdecimal, column)):
                name = names[columns[0]][:40]
                table.notes.append(f"column {columns[0] + 1} ({name!r}) is an index, not data")
        else:
            break
        _read_row_names(column, table)
        del columns[0]
    kept = [names[column] for column in columns] if names else []
    if names and not is_family(kept):
        _doubt_named_columns(kept, columns, table)
    unsettled = columns[0] == start and len(columns) > 1 and not is_family(kept)
    if unsettled and not table.doubts and _is_numbering(body, columns, spaced, header, table):
        del columns[0]
    return columns


def column_names(header: Row | None, width: int) -> list[str] | None:
    """Line a header up with the columns. R and pandas write none above the rows' names."""
    if header is None or not width - 1 <= len(header.cells) <= width:
        return None
    return ["?"] * (width - len(header.cells)) + header.cells


def read_column_names(names: list[str], table: Table) -> None:
    """Take from the data columns' names which side holds the vectors."""
    if not table.cut:
        _doubt_summary(names[-1], "column", table)
    if are_coordinates(names):
        table.side = "rows"
    elif table.side is None and (stem := common_stem(names)) in ("x", "d", "v", "dir", "vec"):
        table.hint = "rows" if stem == "x" else "columns"
    if len(names) <= 3 and any(map(_ANGLE.fullmatch, names)) and not table.cut:
        table.doubts.append(
            "the header names angles, which were read as coordinates; give Cartesian "
            "coordinates, and pick them with --columns"
        )


def _read_row_names(names: list[str], table: Table) -> None:
    _doubt_summary(names[-1], "row", table)
    if are_coordinates(names):
        table.side = "columns"
    elif (stem := common_stem(names)) in ("x", "d", "v", "dir", "vec"):
        table.hint = "columns" if stem == "x" else "rows"


def _doubt_summary(name: str, kind: str, table: Table) -> None:
    if _SUMMARY.fullmatch(name) and not table.doubts:
        table.doubts.append(
            f"the last {kind}, {name!r}, was read as data; if it sums up the others, remove it, "
            "and if not, name the columns of data with --columns"
        )


def _are_row_names(header: Row | None, body: list[Row], column: list[str]) -> bool:
    """Whether the first column is R's or pandas' index, by its quotes or the gap above it."""
    ids = as_ids(column)
    quoted = all(row.named for row in body)
    if quoted and all(cell.isdecimal() or is_text(cell) for cell in column):
        return True
    if header is None or len(header.cells) != len(body[0].cells) - 1:
        return False
    aligned = header.indented and not body[0].indented
    counts = len(column) > 2 and (counts_from(column, 0) or counts_from(column, 1))
    numbered = all(map(str.isdecimal, column)) and aligned
    return quoted or counts or numbered or (ids is not None and is_family(header.cells))


def _is_named_index(name: str, others: list[str], column: list[str]) -> bool:
    ids = as_ids(column)
    if INDEX_NAME.fullmatch(name):  # pandas' index may repeat; a sparse matrix's `row` does.
        return ids is not None or name.lower() != "row"
    if ids is None or name == "?" or is_family([name, *others]):
        return False
    rising = len(ids) > 1 and all(a < b for a, b in pairwise(ids))
    return bool(_COUNTER_NAME.fullmatch(name)) or (rising and is_family(others))


def _doubt_named_columns(names: list[str], columns: list[int], table: Table) -> None:
    """Report columns that stand beside named coordinates, or are named as something else."""
    runs = [(at, at + size) for size in (4, 3, 2) for at in range(min(len(names) - size + 1, 20))]
    runs = [(start, end) for start, end in runs if are_coordinates(names[start:end])]
    if len(names) > 2 and _NO_COORDINATE.fullmatch(names[-1]):
        runs.append((0, len(names) - 1))
    if len(names) > 2 and _NO_COORDINATE.fullmatch(names[0]):
        runs.append((1, len(names)))
    if common_stem(names[1:]) or common_stem(names[:-1]):
        runs.append((1, len(names)) if common_stem(names[1:]) else (0, len(names) - 1))
    if names[0] == "?":
        if is_family(names[1:]):
            table.doubts.append(
                f"the header names {len(names) - 1} of {len(names)} columns, and all were read as "
                f"data; pick the data with --columns, such as --columns {columns[1] + 1}-"
            )
    elif runs:
        start, end = runs[0]
        extra = (names[:start] + names[end:])[0][:40]
        table.doubts.append(
            f"the column {extra!r} was read as data; to leave it out, add "
            f"--columns {columns[start] + 1}-{columns[end - 1] + 1}, or keep all with "
            f"--columns {columns[0] + 1}-{columns[-1] + 1}"
        )


def are_decimals(body: list[Row], columns: list[int]) -> tuple[bool, bool]:
    """Whether no entry is written as a whole number, and whether one is written like 1.0."""
    cells = [row.cells[column] for row in body[:_SAMPLE] for column in columns[:_SAMPLE]]
    return not any(map(WHOLE.fullmatch, cells)), any(map(_WHOLE_WITH_POINT.fullmatch, cells))


def _is_numbering(
    body: list[Row], columns: list[int], spaced: bool, header: Row | None, table: Table
) -> bool:
    """Decide whether an unlabelled first column of whole numbers is an index or data."""
    column = [row.cells[columns[0]] for row in body]
    ids = as_ids(column)
    if ids is None or len(ids) < 2:
        return False
    decimals, pointed = are_decimals(body, columns[1:])
    from_zero, start = counts_from(column, 0), ", ".join(column[:3])
    if from_zero and decimals and (len(ids) > 2 or pointed):
        table.notes.append(f"the first column ({start}, ...) was taken as numbering, not as data")
        return True
    first, last = columns[0] + 1, columns[-1] + 1
    flags = f"--columns {first + 1}-{last} to leave it out, or --columns {first}-{last} to keep it"
    if (from_zero and len(ids) > 2) or (counts_from(column, 1) and len(ids) > 3):
        raise InputError(
            f"the first column counts {start} and may be numbering or data; add {flags}"
        )
    rising = all(a < b for a, b in pairwise(ids))
    gap_above = header is not None and len(header.cells) == len(body[0].cells) - 1
    if len(ids) == 2:
        doubtful = pointed and decimals
        doubtful |= rising and (decimals or gap_above or (from_zero and not spaced))
        # Only with three more columns could the rest span the plane.
        doubtful |= len(columns) > 3 and (from_zero or counts_from(column, 1))
    else:
        doubtful = rising or decimals or gap_above or (len(ids) > 3 and max(ids) <= len(ids))
    if doubtful and len(columns) > 2:
        table.doubts.append(
            f"the first column ({start}{', ...' * (len(ids) > 3)}) was read as data, but may "
            f"number the rows; add {flags}"
        )
    return False
