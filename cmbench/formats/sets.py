"""Sets of directions in files."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cmbench.errors import InputError
from cmbench.formats import files
from cmbench.formats.readers.json_files import FORMAT_VERSION
from cmbench.formats.readers.layout import arrange
from cmbench.formats.readers.recognise import read_table
from cmbench.formats.readers.table import ReadOptions
from cmbench.geometry.vectors import Floats, Indices, finite_matrix

__all__ = [
    "FORMAT_VERSION",
    "SUFFIXES",
    "DirectionSet",
    "ReadOptions",
    "read_set",
    "read_subspace",
    "write_set",
]

_TEXT = (".json", ".csv", ".tsv", ".txt", ".dat", ".mtx", ".ext")
_BINARY = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".xlsx")
SUFFIXES = (*_TEXT, *_BINARY, *(f"{suffix}.gz" for suffix in _TEXT))


@dataclass(frozen=True, eq=False)
class DirectionSet:
    """A set as read: n x k with its vectors as columns, and what the reader wants to point out.

    Zero vectors are usually left out, so column j is the file's vector `positions[j]`, from 0.
    `source` names the variable or sheet. A note is a fact; a doubt names another reading.
    """

    matrix: Floats
    positions: Indices
    solution: float | None = None
    source: str | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        """Say how the matrix was read, so that a transposed one is noticed."""
        source = f", from {self.source}" if self.source else ""
        return f"{self.matrix.shape[1]} vectors in R^{self.matrix.shape[0]}{source}"


def read_set(
    path: Path, vectors: str | None = None, options: ReadOptions | None = None
) -> DirectionSet:
    """Read a set in any supported format; `vectors` is "columns", "rows" or None to decide."""
    options = options or ReadOptions()
    options = replace(options, vectors=vectors or options.vectors)
    with _reading(path):
        table = read_table(path, options)
        matrix = finite_matrix(arrange(table, options))
        nonzero = matrix.any(axis=0)
        if not nonzero.any():
            raise InputError("every vector is a zero vector; give at least one direction")
        nonzero |= options.keep_zeros
        if not nonzero.all():
            matrix = matrix[:, nonzero]
            table.notes.append(_left_out(np.flatnonzero(~nonzero)))
        return DirectionSet(
            np.ascontiguousarray(matrix),
            np.flatnonzero(nonzero),
            _checked_solution(table.solution),
            table.source,
            tuple(table.notes),
            tuple(table.doubts),
        )


def read_subspace(path: Path, n: int, warn: Callable[[str], None] = warnings.warn) -> Floats:
    """Read a matrix whose columns span a subspace of R^n. Rows serve if only they can fit."""
    with _reading(path):
        table = read_table(path, ReadOptions())
        numbers = table.numbers
        if n not in numbers.shape:
            raise InputError(
                f"the matrix is {numbers.shape[0]} x {numbers.shape[1]}, but the set lies in "
                f"R^{n}; give {n} rows, with one spanning vector in each column"
            )
    for doubt in table.doubts:  # The flags that they name apply to the set, not to this file.
        warn(f"{path}: {doubt.partition(';')[0]}; if so, remove it from the file")
    by_rows = numbers.shape[1] == n and (len(numbers) != n or table.side == "rows")
    return numbers.T if by_rows else numbers


def write_set(path: Path, matrix: Floats, solution: float | None, **details: object) -> None:
    """Write a test set atomically, in full precision."""
    content = {"format_version": FORMAT_VERSION, **details, "solution": solution}
    files.write_json(path, {**content, "matrix": np.ascontiguousarray(matrix)})


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with files.naming(path):
        try:
            yield
        except MemoryError:
            raise InputError(
                "there is not enough memory to read it; free some, or save the set as .npy"
            ) from None
        except RecursionError:
            raise InputError("its contents are nested too deeply; save the set alone") from None


def _left_out(zeros: Indices) -> str:
    listed = ", ".join(map(str, zeros[:10])) + (", ..." if len(zeros) > 10 else "")
    if len(zeros) == 1:
        return f"vector {listed} (counted from 0) is a zero vector, and was left out"
    return f"{len(zeros)} zero vectors were left out: {listed} (counted from 0)"


def _checked_solution(solution: float | None) -> float | None:
    if solution is None or math.isnan(solution):
        return None
    if abs(solution) > 1 + 1e-12:
        raise InputError(f"'solution' is {solution}, but a cosine lies in [-1, 1]; mend it")
    return solution
