"""Choosing the set among a file's variables, sheets or keys."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cmbench.errors import InputError
from cmbench.formats.readers.table import Table, check_shape, real_matrix


class Variable(NamedTuple):
    """Something that may be the set. `shape` is None if that is not known before loading."""

    name: str
    shape: tuple[int, ...] | None
    load: Callable[[], Table]

    def __str__(self) -> str:
        size = f" ({' x '.join(map(str, self.shape))})" if self.shape else ""
        return f"{self.name[:60]!r}{size}"


def array_variable(name: str, shape: tuple[int, ...], load: Callable[[], Any]) -> Variable:
    """Describe an array that is loaded only if it is chosen and its shape can be a set's."""

    def checked() -> Table:
        check_shape(shape)
        return Table(real_matrix(load()))

    return Variable(name, shape, checked)


def unreadable(name: str, cause: str) -> Variable:
    """Describe what cannot be read but may be the set, so that nothing is taken in its place."""

    def refuse() -> Table:
        raise InputError(cause)

    return Variable(name, None, refuse)


def cell_variables(name: str, parts: list[Variable]) -> list[Variable]:
    """Take a cell array of equally long vectors as one set, and any other as its parts."""
    shapes = [part.shape or (0,) for part in parts]
    lengths = {max(shape) if max(shape) == math.prod(shape) else 0 for shape in shapes}
    if len(parts) < 2 or len(lengths) > 1 or (n := lengths.pop()) < 2:
        return parts

    def stack() -> Table:
        check_shape((len(parts), n))
        return Table(np.array([part.load().numbers.ravel() for part in parts]), side="rows")

    return [Variable(name, (len(parts), n), stack)]


def choose(variables: Sequence[Variable], wanted: str | None, kind: str = "variable") -> Table:
    """Load the one asked for, or the one named `matrix`, or the only one that can be a set."""
    chosen = _only_candidate(variables, kind) if wanted is None else _named(variables, wanted, kind)
    try:
        table = chosen.load()
    except InputError as fault:
        raise InputError(f"{kind} {chosen.name[:60]!r}: {fault}") from None
    table.source = f"{kind} {chosen.name[:60]!r}" + (f", {table.source}" if table.source else "")
    if chosen.name == "matrix" and table.side is None and kind != "sheet":
        table.side, table.sure = "columns", False
        for other in variables:
            if other.name == "solution" and other.shape is not None and math.prod(other.shape) == 1:
                table.solution = other.load().numbers.item()
    return table


def _only_candidate(variables: Sequence[Variable], kind: str) -> Variable:
    keyed = [variable for variable in variables if variable.name == "matrix"]
    arrays = [v for v in variables if v.shape is None or math.prod(v.shape) > 1]
    # An array with one axis is no matrix. MATLAB's 1 x k may be a set in R^1, or one vector.
    matrices = [v for v in arrays if v.shape is None or len(v.shape) > 1]
    candidates = keyed or matrices or arrays or (variables if len(variables) == 1 else [])
    if not candidates:
        raise InputError("the file holds no numeric matrix; save the set in it")
    if len(candidates) > 1:
        raise InputError(
            f"several {kind}s could be the set: {_listed(candidates)}; choose with --variable NAME"
        )
    return candidates[0]


def _named(variables: Sequence[Variable], wanted: str, kind: str) -> Variable:
    path = wanted.strip("/").replace("/", ".")
    paths = [(variable, variable.name.replace("/", ".")) for variable in variables]
    found = [v for v, name in paths if name == path] or [
        v for v, name in paths if name.endswith(f".{path}") or name.startswith(f"{path}.")
    ]
    if not found:
        raise InputError(f"there is no {kind} {wanted!r}; the file has {_listed(variables)}")
    if len({variable.name for variable in found}) < len(found):
        raise InputError(f"{kind} {wanted!r} is given more than once; keep one")
    return found[0] if len(found) == 1 else _only_candidate(found, kind)


def _listed(variables: Sequence[Variable]) -> str:
    more = f" and {len(variables) - 12} more" if len(variables) > 12 else ""
    return (", ".join(map(str, variables[:12])) or "none") + more
