"""A certificate's claim, lower_bound <= cm <= value, and the question that it must answer."""

import hashlib
import math
import reprlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cmbench.checker.axes import carried_over
from cmbench.checker.context import Context
from cmbench.checker.guards import (
    Floats,
    Refused,
    Step,
    U,
    indices,
    number,
    numbers,
    require,
    strict_arithmetic,
    table,
    unit_rows,
)
from cmbench.checker.rules import RULES
from cmbench.checker.subspace import basis_widths, distance_from_span, tilt

# Within a subspace, `value` is allowed this much on top of its rounding before it is raised.
_SUBSPACE_MARGIN = 1e-12


@dataclass(frozen=True)
class Verdict:
    """The interval that a certificate proves. It unpacks as (lower_bound, value).

    Attributes
    ----------
    lower_bound
        At most the cosine measure, with all rounding allowed for.
    value
        At least the cosine measure less 6 (n + 4) 2^-53, and less 1e-12 within a subspace.
    rules
        The names of the rules that the proof uses.
    subspace_dimension
        That of the subspace to which the interval is relative, if there is one.
    normalize, opposites
        Whether it is for the vectors at unit length, and whether with their negatives. If the
        lengths are kept, the margins of `value` are in the certificate's unit of length.
    """

    lower_bound: float
    value: float
    rules: tuple[str, ...]
    subspace_dimension: int | None
    normalize: bool = True
    opposites: bool = False

    def __iter__(self) -> Iterator[float]:
        return iter((self.lower_bound, self.value))


def fingerprint(matrix: Floats) -> str:
    """Name a set by its shape and numbers, whatever file they came from."""
    data = np.ascontiguousarray(matrix + 0.0, dtype="<f8").tobytes()
    return hashlib.sha256(str(matrix.shape).encode() + data).hexdigest()


def check(
    matrix: Floats, certificate: Step, spanning: Floats | None = None, time_limit: float = math.inf
) -> Verdict:
    """Check a certificate for the columns of `matrix`, or raise `Refused`.

    It must be for the span of `spanning`'s columns, if they are given. Otherwise it may be for
    a subspace of its own choosing, and the caller must look at `subspace_dimension`. The caller
    must always look at `normalize` and `opposites`.
    """
    try:
        with strict_arithmetic():
            return _check(matrix, certificate, spanning, Context(RULES, time_limit))
    except KeyError as error:
        raise Refused(f"it is malformed: {reprlib.repr(error.args[0])} is missing") from None
    except (LookupError, TypeError, ValueError, ArithmeticError, RecursionError) as error:
        raise Refused(f"it is malformed ({type(error).__name__}: {error!s:.80})") from None
    except MemoryError:
        raise Refused("there is not enough memory to check it") from None


def _check(matrix: Floats, certificate: Step, spanning: Floats | None, context: Context) -> Verdict:
    require(certificate["set"]["sha256"] == fingerprint(matrix), "it is for another set")
    n, normalize = len(matrix), certificate.get("normalize", True) is not False
    opposites, unit = certificate.get("opposites") is True, 1.0
    if normalize:
        rows = unit_rows(matrix.T)
    else:  # Everything is checked in a unit that is a power of two, which rounds nothing.
        unit = 2.0 ** int(indices([certificate["exponent"] + 1000], 2000)[0] - 1000)
        rows = matrix.T / unit
        require(np.linalg.norm(rows, axis=1).max() <= 1 + 1e-9, "its unit of length is too short")
        require(np.abs(rows).max() * math.sqrt(n) >= 0.25, "its unit of length is too long")
    rows = np.vstack([rows, -rows]) if opposites else rows
    longest = 1.0 if normalize else 2.0  # Rows that are kept as they are may be just over 1 long.
    claimed, value = (
        number(certificate[key] if normalize else certificate[key] / unit)
        for key in ("lower_bound", "value")
    )
    require(claimed <= value, "its lower bound is above its value")
    vector = _direction(certificate, rows, value)
    dimension, tilted = None, 0.0
    if (subspace := certificate.get("subspace")) is None:
        whole = spanning is None or len(basis_widths(spanning)[1]) == n
        require(whole, "it is for the whole space, not for the subspace")
        proved = context.bound(rows, certificate["proof"])
    else:
        axes = table(subspace["axes"], n)
        dimension = axes.shape[1]
        require(dimension <= n, "its subspace has more axes than there are dimensions")
        inside = table(subspace["coordinates"], len(rows), dimension)
        tilted = 0.0 if spanning is None else tilt(axes, spanning)
        value = _value_within(value, vector, axes, tilted, longest)
        proved = carried_over(context.bound(inside, certificate["proof"]), rows, axes, inside)
    # Normalising scaled each row by 1 + (n + 4)U at most, and then moved it by U.
    proved = max(proved - abs(proved) * (n + 4) * U - U, -longest)
    require(claimed <= proved, f"it claims the bound {claimed!r} but proves only {proved!r}")
    lower = min(claimed, max(proved - tilted, -longest))
    return Verdict(
        lower * unit, value * unit, tuple(sorted(context.used)), dimension, normalize, opposites
    )


def _direction(certificate: Step, rows: Floats, value: float) -> Floats:
    """Return the unit vector, once it is seen to attain `value`."""
    n = rows.shape[1]
    vector = numbers(certificate["vector"], n)
    require(vector.any(), "its vector is 0")
    vector = unit_rows(vector)
    reached = (rows @ vector).max()
    require(abs(reached - value) <= 4 * (n + 4) * U, "its vector does not have its value")
    return vector


def _value_within(value: float, vector: Floats, axes: Floats, tilted: float, most: float) -> float:
    """Raise `value` if the vector may be measurably outside the subspace that is asked about."""
    m, outside = axes.shape[1], distance_from_span(vector, axes)
    require(outside <= 1e-12, "its vector is not in its subspace")
    doubt = 2 * (outside + (m + 2) * math.sqrt(m) * U) + tilted
    return value if doubt <= _SUBSPACE_MARGIN else min(value + doubt, most)
