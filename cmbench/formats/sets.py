"""Sets of directions in files."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cmbench.errors import InputError, unknown_name
from cmbench.formats import files
from cmbench.formats.binary_matrix import parse_binary
from cmbench.formats.numbers import parse_number
from cmbench.formats.text_matrix import parse_matrix
from cmbench.geometry.vectors import MAX_ENTRIES, Floats, as_matrix, check_size

FORMAT_VERSION = 1
SUFFIXES = (".json", ".csv", ".tsv", ".txt", ".dat", ".npy", ".npz", ".mat")


@dataclass(frozen=True, eq=False)
class DirectionSet:
    """A set as read: n x k with its vectors as columns, and what the reader wants to point out."""

    matrix: Floats
    solution: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        """Say how the matrix was read, so that a transposed one is noticed."""
        return f"{self.matrix.shape[1]} vectors in R^{self.matrix.shape[0]}"


def read_set(path: Path, vectors: str | None = None) -> DirectionSet:
    """Read a set in any supported format; `vectors` is "columns", "rows" or None to decide."""
    table, solution, keyed, notes = _read_table(path)
    with files.naming(path):
        rows, columns = table.shape
        if vectors == "rows" or (vectors is None and not keyed and rows > columns):
            table = table.T
        return DirectionSet(
            np.ascontiguousarray(as_matrix(table)),
            solution,
            tuple(notes if vectors is None or not keyed else ()),
        )


def read_subspace(path: Path, n: int) -> Floats:
    """Read a matrix whose columns span a subspace of R^n. Rows serve if only they can fit."""
    table = _read_table(path)[0]
    if n not in table.shape:
        raise InputError(
            f"{path}: the matrix is {table.shape[0]} x {table.shape[1]}, but the set lies in "
            f"R^{n}; give {n} rows, with one spanning vector in each column"
        )
    return table if len(table) == n else table.T


def write_set(path: Path, matrix: Floats, solution: float | None, **details: object) -> None:
    """Write a test set atomically, in full precision."""
    content = {"format_version": FORMAT_VERSION, **details, "solution": solution}
    files.write_json(path, {**content, "matrix": np.ascontiguousarray(matrix)})


def _read_table(path: Path) -> tuple[Floats, float | None, bool, list[str]]:
    """Return the numbers as laid out, the solution, whether they lay under `matrix`, and notes."""
    with files.naming(path):
        data, suffix = files.read_bytes(path), path.suffix.lower()
        content = parse_binary(data, suffix)
        if content is None and suffix in (".npy", ".npz"):
            raise InputError("this is not a NumPy file; write it with numpy.save, or rename it")
        if content is None:
            if suffix != ".json" and not re.match(r'\s*(\{|\[\s*[-\d["\]])', files.decode(data)):
                table, notes = parse_matrix(files.decode(data))
                return table, None, False, notes
            if data.count(b",") > MAX_ENTRIES + 100:  # Parsing would take 30 bytes for each.
                raise InputError(
                    f"it is past the limit of {MAX_ENTRIES:,} entries; use a smaller set"
                )
            content = files.parse_json(data)
        if not isinstance(content, dict):
            return _as_table(content), None, False, []
        files.check_version(content.get("format_version", 1), FORMAT_VERSION)
        for key in content.keys() - {"matrix", "solution"}:
            if key.strip().lower() in {"matrix", "solution"} - content.keys():
                raise InputError(unknown_name("key", key, ["matrix", "solution"]))
        if "matrix" not in content:
            found = ", ".join(map(repr, list(content)[:5])) or "none"
            raise InputError(f"no key 'matrix' (keys found: {found}); put the vectors under it")
        table, notes = _as_table(content["matrix"]), []
        if len(table) > table.shape[1] and "format_version" not in content:
            notes.append(
                "'matrix' has more rows than columns; if those are the vectors, add --vectors rows"
            )
        return table, _as_solution(content.get("solution")), True, notes


def _as_table(content: Any) -> Floats:
    if isinstance(content, list):
        content = _from_lists(content)
    if not isinstance(content, np.ndarray) or content.ndim > 2 or content.dtype.kind == "c":
        raise InputError("the set is not a matrix of real numbers; give rows of equal length")
    with np.errstate(all="ignore"):  # What overflows is reported with the other infinities.
        return np.atleast_2d(content).astype(np.float64, copy=False)


def _from_lists(rows: list[Any]) -> Floats:
    if not any(isinstance(row, list) for row in rows):
        rows = [rows]
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list):
            raise InputError(f"row {number} of the matrix is not a list; give a list of rows")
        if len(row) != len(rows[0]):
            raise InputError(
                f"ragged matrix: row {number} has {len(row)} entries and row 1 has "
                f"{len(rows[0])}; give rows of equal length"
            )
    check_size(len(rows), len(rows[0]))
    table = np.empty((len(rows), len(rows[0])))
    for number, row in enumerate(rows, 1):
        plain = set(map(type, row)) <= {float, int}
        table[number - 1] = row if plain else [_as_number(cell, f"row {number}") for cell in row]
    return table


def _as_number(cell: Any, place: str) -> float:
    value = parse_number(cell) if isinstance(cell, str) else cell
    if isinstance(value, bool) or not isinstance(value, float | int):
        shown = "null (NaN)" if cell is None else repr(cell)[:40]
        raise InputError(f"{place} holds {shown}, which is not a number; use finite numbers")
    return float(value)


def _as_solution(given: Any) -> float | None:
    if given is None or given == "":
        return None
    solution = _as_number(given, "'solution'")
    if math.isnan(solution):
        return None
    if abs(solution) > 1 + 1e-12:
        raise InputError(f"'solution' is {solution}, but a cosine lies in [-1, 1]; mend it")
    return solution
