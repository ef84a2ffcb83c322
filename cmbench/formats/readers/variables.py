"""Choosing the set among a file's variables, sheets or keys."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cmbench.errors import InputError
from cmbench.formats.messages import Message, prefixed
from cmbench.formats.readers.angles import angle_places
from cmbench.formats.readers.table import Table, array_table, check_shape, naming_entry, stack_of


class Variable(NamedTuple):
    """Something that may be the set. `shape` is None if that is not known before loading.

    A cell array is one variable, whose `parts` can also be asked for by name.
    """

    name: str
    shape: tuple[int, ...] | None
    load: Callable[[], Table]
    parts: Sequence["Variable"] = ()

    def __str__(self) -> str:
        size = f" ({' x '.join(map(str, self.shape))})" if self.shape else ""
        return f"{self.name[:60]!r}{size}"


def array_variable(
    name: str, shape: tuple[int, ...], load: Callable[[], Any], column_major: bool = False
) -> Variable:
    """Describe an array that is loaded only if it is chosen and its shape can be a set's."""

    def checked() -> Table:
        check_shape(shape)
        return array_table(load(), column_major)

    return Variable(name, shape, checked)


def unreadable(name: str, cause: str) -> Variable:
    """Describe what cannot be read but may be the set, so that nothing is taken in its place."""

    def refuse() -> Table:
        raise InputError(cause)

    return Variable(name, None, refuse)


def cell_variables(name: str, parts: list[Variable], count: int) -> list[Variable]:
    """Take `count` cells as one set if they are vectors, as a stack if matrices, or else apart."""
    shapes = [part.shape or (0,) for part in parts]
    lengths = {max(shape) if max(shape) == math.prod(shape) else 0 for shape in shapes}

    def one_set() -> Table:
        check_shape((len(parts), n))
        return Table(np.array([part.load().numbers.ravel() for part in parts]), side="rows")

    def stack() -> Table:
        check_shape((1, 1, sum(map(math.prod, shapes))))
        return stack_of([_entry(part, at) for at, part in enumerate(parts)], "in a cell array")

    if len(parts) > 1 and len(lengths) == 1 and (n := max(lengths)) > 1:
        return [Variable(name, (len(parts), n), one_set)]
    matrices = sum(len(shape) == 2 and min(shape) > 1 for shape in shapes)
    if matrices > 1 and matrices + shapes.count((0, 0)) == len(parts) == count:
        return [Variable(name, None, stack, parts)]
    return parts


def _entry(part: Variable, index: int) -> Table:
    with naming_entry(index):
        return part.load()


def choose(variables: Sequence[Variable], wanted: str | None, kind: str = "variable") -> Table:
    """Load the one asked for, or the one named `matrix`, or the only one that can be a set."""
    chosen = _only_candidate(variables, kind) if wanted is None else _named(variables, wanted, kind)
    try:
        table = chosen.load()
    except InputError as fault:
        raise InputError(prefixed(f"{kind} {chosen.name[:60]!r}: ", fault)) from None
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
    if len(candidates) == 1:
        return candidates[0]
    if pair := _pair_of_angles(candidates):
        return pair
    fact = f"several {kind}s could be the set: {_listed(candidates)}"
    raise InputError(Message(fact, "choose with {}", {"variable": "NAME"}))


def _pair_of_angles(variables: Sequence[Variable]) -> Variable | None:
    """Take two lists such as `lat` and `lon` as a table's columns, if no matrix is beside them."""
    pair = [variables[at] for at in angle_places([variable.name for variable in variables])]
    lists = all(v.shape and max(v.shape) == math.prod(v.shape) for v in variables)
    if not lists or len(pair) != 2 or len({max(v.shape or ()) for v in pair}) > 1:
        return None
    names = [variable.name for variable in pair]

    def load() -> Table:
        return Table(np.column_stack([v.load().numbers.ravel() for v in pair]), "rows", names=names)

    return Variable(", ".join(names), None, load)


def _named(variables: Sequence[Variable], wanted: str, kind: str) -> Variable:
    path = wanted.strip("/").replace("/", ".")
    found = _matching(variables, path) or _matching([x for v in variables for x in v.parts], path)
    if not found:
        raise InputError(f"there is no {kind} {wanted!r}; the file has {_listed(variables)}")
    if len({variable.name for variable in found}) < len(found):
        raise InputError(f"{kind} {wanted!r} is given more than once; keep one")
    return found[0] if len(found) == 1 else _only_candidate(found, kind)


def _matching(variables: Sequence[Variable], path: str) -> list[Variable]:
    paths = [(variable, variable.name.replace("/", ".")) for variable in variables]
    return [v for v, name in paths if name == path] or [
        v for v, name in paths if name.endswith(f".{path}") or name.startswith(f"{path}.")
    ]


def _listed(variables: Sequence[Variable]) -> str:
    more = f" and {len(variables) - 12} more" if len(variables) > 12 else ""
    return (", ".join(map(str, variables[:12])) or "none") + more
