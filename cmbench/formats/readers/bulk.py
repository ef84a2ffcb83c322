"""Large plain tables. The first lines show the layout, and NumPy's parser streams the rest."""

import io
from itertools import chain, islice
from typing import IO, Any

import numpy as np

from cmbench.errors import InputError
from cmbench.formats.readers.delimited import split_rows
from cmbench.formats.readers.grid import plan_grid
from cmbench.formats.readers.pastes import is_paste
from cmbench.formats.readers.table import ReadOptions, Table
from cmbench.geometry.vectors import MAX_ENTRIES, check_size

_SAMPLE_LINES = 12
_SAMPLE_CHARACTERS = 1 << 16
_MAX_LINE = 1 << 26


def read_bulk(file: IO[bytes], options: ReadOptions) -> Table | None:
    """Return None where anything is unusual, so that the general reader explains or reads it."""
    stream = io.TextIOWrapper(file, encoding="utf-8-sig")
    try:
        return _read(stream, options)
    except InputError as fault:
        if "past the limit" in str(fault):
            raise
        return None
    except ValueError:
        return None
    finally:
        stream.detach()


def _read(stream: IO[str], options: ReadOptions) -> Table | None:
    sample: list[str] = []
    size = 0
    while (len(sample) < _SAMPLE_LINES or size < _SAMPLE_CHARACTERS) and (
        line := stream.readline(_MAX_LINE)
    ):
        if len(line) == _MAX_LINE:
            return None
        sample.append(line.rstrip("\n"))
        size += len(line)
    starts = (line[:100] for line in sample if not line.startswith(("#", "%")))
    if is_paste("\n".join(starts)):
        return None
    rows, delimiter, remark = split_rows(sample, 1)
    if len(rows[0].cells) <= 3 and any(c.isdecimal() and len(c) > 1 for c in rows[0].cells):
        return None  # It may state a size, which only the whole file can confirm.
    body, columns, table = plan_grid(rows, options, delimiter, remark)
    first, width = body[0].number, len(body[0].cells)
    del rows, body
    # Converting the other columns to 0, and not skipping them, keeps each line's length checked.
    unused: dict[Any, Any] = dict.fromkeys(set(range(width)).difference(columns), lambda _: 0.0)
    lines = filter(str.strip, chain(sample[first - 1 :], stream))
    numbers = np.loadtxt(
        islice(lines, MAX_ENTRIES // width + 1),
        delimiter=None if delimiter == " " else delimiter,
        comments=None,
        quotechar='"',
        converters=unused or None,
        ndmin=2,
    )
    check_size(*numbers.shape)
    if numbers.shape[1] != width:
        return None
    table.numbers = numbers[:, columns] if unused else numbers
    return table
