"""What is asked about a set. The library, the commands and the checker share this one value.

Each number becomes a Python float or int here, so that nothing later computes in its type.
"""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cmbench.errors import InputError


@dataclass(frozen=True, eq=False)
class Question:
    """The keywords of `cosine_measure` that say what is measured. Make one with `asked`."""

    subspace: NDArray[np.float64] | None = None
    at_least: float | None = None
    normalize: bool = True
    opposites: bool = False
    lose: int = 0

    def check_shape(self, n: int, k: int) -> None:
        """Refuse a question that cannot be asked of k vectors in R^n."""
        if self.subspace is not None and len(self.subspace) != n:
            raise InputError(
                f"the subspace cannot be used: its shape is {self.subspace.shape}; "
                f"give {n} rows, as the set has"
            )
        if self.lose >= k:
            raise InputError(f"losing {self.lose} of {k} vectors leaves none; lose fewer")


def asked(
    subspace: ArrayLike | None = None,
    at_least: float | None = None,
    normalize: bool = True,
    opposites: bool = False,
    lose: int = 0,
) -> Question:
    """Return the question that a user's arguments ask, or say why they ask none."""
    for name, switch in (("normalize", normalize), ("opposites", opposites)):
        if not isinstance(switch, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {switch!r}")
    if isinstance(lose, bool) or not (is_whole(lose) and lose >= 0):
        raise InputError(f"lose must be a whole number, 0 or more, not {lose!r}")
    return Question(
        None if subspace is None else _spanning_columns(subspace),
        None if at_least is None else _threshold(at_least),
        bool(normalize),
        bool(opposites),
        int(lose),
    )


def is_whole(given: Any) -> bool:
    """Whether it is an integer of any type."""
    return type(given) is int or isinstance(given, Integral)


def as_float(given: Any) -> float:
    """Return a real number of any type as a float, and anything else as NaN."""
    if not (type(given) is float or issubclass(type(given), Real)):
        return math.nan
    try:
        return float(given)
    except OverflowError:
        return math.inf if given > 0 else -math.inf


def _threshold(given: Any) -> float:
    """Round up, so that a bound that reaches the float reaches the number that was meant."""
    threshold = as_float(given)
    if math.isfinite(threshold) and threshold < (int(given) if is_whole(given) else given):
        threshold = math.nextafter(threshold, math.inf)
    if isinstance(given, bool) or not math.isfinite(threshold):
        raise InputError(f"at_least must be a finite number, not {given!r}")
    return threshold


def _spanning_columns(given: ArrayLike) -> NDArray[np.float64]:
    fault = None
    try:
        matrix = np.asarray(given)
        if matrix.dtype.kind in "cMm":
            raise TypeError
        matrix = np.array(matrix[:, None] if matrix.ndim == 1 else matrix, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        fault = "it is not a matrix of real numbers; give n rows of equal length"
    else:
        if matrix.ndim != 2:
            fault = f"its shape is {matrix.shape}; give an n x m matrix whose columns span it"
        elif not np.isfinite(matrix).all():
            fault = "it holds NaN or infinity; use finite numbers"
        elif not matrix.any():
            fault = "it holds no non-zero vector; give at least one"
    if fault:
        raise InputError(f"the subspace cannot be used: {fault}")
    return matrix
