"""From a table to a set: which side holds the vectors, and what is in doubt."""

import numpy as np

from cmbench.errors import InputError
from cmbench.formats.options import ReadOptions
from cmbench.formats.readers.table import Table, naming_entry
from cmbench.geometry.vectors import Floats

_OTHER = {"rows": "columns", "columns": "rows"}
_SAMPLE = 1000
# Unit vectors that were printed to three decimals still count as such.
_UNIT_TOLERANCE = 2e-3


def arrange(table: Table, options: ReadOptions) -> Floats:
    """Return the vectors as columns, and add to the table's notes and doubts.

    The sets of a stack are all arranged as its first is.
    """
    numbers = table.numbers
    if not table.cut and (columns := options.chosen_columns(numbers.shape[-1])):
        numbers = numbers[..., columns]
    first = numbers if numbers.ndim == 2 else numbers[0]
    dim = options.dim
    if dim is not None and 1 in first.shape and dim not in first.shape:
        _check_fold(first.ravel(), dim, table)
        return numbers.reshape(*numbers.shape[:-2], -1, dim).swapaxes(-1, -2)
    side = options.vectors or _side(numbers, dim, table)
    matrix = numbers.swapaxes(-1, -2) if side == "rows" else numbers
    if dim is not None and matrix.shape[-2] != dim:
        raise InputError(
            f"the table is {len(first)} x {first.shape[1]}, and its {side} are not in "
            f"R^{dim}; mend --dim, or pick the coordinates with --columns"
        )
    keyed = table.side == "columns"
    settled = options.columns is not None or dim is not None or keyed
    if not settled and not any("--columns" in doubt for doubt in table.doubts):
        with np.errstate(all="ignore"):
            _doubt_extra_columns(first, side, table)
    return matrix


def arrange_stack(table: Table, options: ReadOptions) -> Floats | list[Floats]:
    """Arrange each set of a stack, and report the doubts of the first that raises any."""
    if not table.parts:
        if len(table.numbers) and not table.numbers.size:
            raise InputError("the stack's sets hold no numbers; save matrices of floats")
        return arrange(table, options) if len(table.numbers) else table.numbers
    # Sets of different sizes mostly share their dimension, even if some have few vectors.
    heights, widths = zip(*(part.numbers.shape for part in table.parts), strict=True)
    for side, dims, counts in (("columns", heights, widths), ("rows", widths, heights)):
        if table.side is None and options.dim is None and min(dims) == max(dims) < max(counts):
            table.side = side
    matrices = []
    for index, part in enumerate(table.parts):
        if part.side is None:
            part.side, part.sure = table.side, table.sure
        with naming_entry(index):
            matrices.append(arrange(part, options))
        table.doubts = table.doubts or [f"set {index}: {doubt}" for doubt in part.doubts]
    return matrices


def _check_fold(entries: Floats, dim: int, table: Table) -> None:
    if len(entries) % dim:
        raise InputError(
            f"{len(entries)} numbers do not make whole vectors of {dim} entries; mend --dim"
        )
    if len(entries) > 4 and float(entries[0]) * float(entries[1]) == len(entries) - 2:
        table.doubts.append("the first two numbers were read as data; if they are sizes, drop them")


def _side(numbers: Floats, dim: int | None, table: Table) -> str:
    rows, columns = numbers.shape[-2:]
    if dim in (rows, columns) and rows != columns:
        side = "rows" if dim == columns else "columns"
        return table.side if table.side and table.sure else side
    longer = "rows" if rows > columns else "columns"
    side = table.side or (table.hint if rows == columns else None) or longer
    n, k = (columns, rows) if side == "rows" else (rows, columns)
    reading = f"the {side} were read as {k} vectors in R^{n}"
    flag = f"--vectors {_OTHER[side]}"
    other = f"for the {_OTHER[side]}, {n} vectors in R^{k}, add {flag}"
    if table.side is not None:
        if not table.sure and n > k:
            table.doubts.append(f"{reading}; {other}")
    elif n == 1:
        if k > 2 or (k == 2 and (numbers > 0).sum() * (numbers < 0).sum() != 1):
            table.doubts.append(
                f"this list of numbers was read as {k} vectors in R^1; if each N in turn are "
                f"one vector, add --dim N{_likely_dimension(numbers.reshape(-1, k)[0])}"
            )
    elif n == k:
        if not np.array_equal(numbers, numbers.swapaxes(-1, -2)):
            table.doubts.append(
                f"the table is square, and its {side} were read as the vectors; add {flag} for "
                f"its {_OTHER[side]}, or --vectors {side} to confirm"
            )
    elif table.hint == _OTHER[side]:
        table.doubts.append(f"{reading}, though the names suggest otherwise; {other}")
    return side


def _likely_dimension(entries: Floats) -> str:
    for dim in range(2, min(len(entries), 100) + 1):
        if len(entries) % dim == 0 and _are_unit(entries.reshape(-1, dim)[:_SAMPLE]):
            return f" (--dim {dim} gives unit vectors)"
    return ""


def _are_unit(rows: Floats) -> bool:
    """Whether the rows have length 1, but for a few zero vectors."""
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(rows, axis=1)
    unit = np.abs(lengths - 1) < _UNIT_TOLERANCE
    return bool((unit | (lengths == 0)).all() and unit.mean() > 0.75)


def _doubt_extra_columns(numbers: Floats, side: str, table: Table) -> None:
    """Look for ids, weights or indices among what was read as coordinates."""
    rows = numbers[:_SAMPLE]
    height, width = rows.shape
    if width < 3 or height < 3:
        return
    shift = table.first_column
    for column, others in ((0, (2, width)), (width - 1, (1, width - 1))):
        if height > 3 and rows[0, column] in (0, 1) and (np.diff(rows[:, column]) == 1).all():
            table.doubts.append(
                f"column {column + 1 + shift} was read as data, but may number the rows; to "
                f"leave it out, add --columns {others[0] + shift}-{others[1] + shift}"
            )
            return
    if side == "rows" and not _are_unit(rows):
        for start, end in ((0, width - 1), (1, width), (0, width - 2), (1, width - 1)):
            beside = rows[:, end] if end < width else rows[:, 0]
            one_sign = max((beside > 0).mean(), (beside < 0).mean()) > 0.75
            if end - start > 1 and one_sign and _are_unit(rows[:, start:end]):
                span = f"{start + 1 + shift}-{end + shift}"
                table.doubts.append(
                    f"the rows were read as vectors in R^{width}, but columns {span} alone are "
                    f"unit vectors; if the rest are weights, add --columns {span}, and if not, "
                    f"--dim {width}"
                )
                return
    if width == 3 and height > 3 and table.side is None and _are_triplets(rows):
        table.doubts.append(
            "the rows were read as vectors in R^3, which --dim 3 confirms; if they are a sparse "
            "matrix's row, column and value, save it as Matrix Market or in full"
        )


def _are_triplets(rows: Floats) -> bool:
    places, start = rows[:, :2], rows[:, :2].min()
    if start not in (0, 1) or not rows[:, 2].all() or len(np.unique(places, axis=0)) < len(rows):
        return False
    used = [np.unique(column) for column in places.T]
    return all(len(x) > 1 and np.array_equal(x, start + np.arange(len(x))) for x in used)
