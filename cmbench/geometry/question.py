"""What is asked about a set, and the vectors that a solver must see to answer it."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from cmbench.errors import InputError
from cmbench.geometry.subspace import accurate_product, skewness, subspace_axes
from cmbench.geometry.vectors import EPS, Floats, as_matrix, finite_matrix, unit_columns


def checked_set(S: ArrayLike, normalize: bool, opposites: bool) -> Floats:
    """Return the set as a matrix, once it and the two switches are seen to make a question."""
    for name, switch in (("normalize", normalize), ("opposites", opposites)):
        if not isinstance(switch, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {switch!r}")
    if normalize:
        return as_matrix(S)
    matrix = finite_matrix(S)
    if not matrix.any():
        raise InputError("every vector is a zero vector; give at least one other")
    return matrix


def check_threshold(at_least: float | None) -> None:
    """Refuse a threshold that is given, but is no finite number."""
    fits = isinstance(at_least, Real) and not isinstance(at_least, bool) and math.isfinite(at_least)
    if not (fits or at_least is None):
        raise InputError(f"at_least must be a finite number, not {at_least!r}")


class Question:
    """Min over unit u in the subspace of max d.u, for the columns d of `vectors`.

    Attributes
    ----------
    given
        The set as it was passed.
    vectors
        Its columns at unit length, or else over 2^`exponent`; then their negatives, if asked for.
    axes, seen
        Orthonormal axes of the subspace, or None, and the vectors' coordinates in them.
    """

    def __init__(
        self,
        S: ArrayLike,
        subspace: ArrayLike | None = None,
        normalize: bool = True,
        opposites: bool = False,
    ) -> None:
        self.given = checked_set(S, normalize, opposites)
        self.normalize, self.opposites = bool(normalize), bool(opposites)
        self.exponent = 0 if normalize else _exponent(self.given)
        vectors = unit_columns(self.given) if normalize else np.ldexp(self.given, -self.exponent)
        self.vectors = np.hstack([vectors, -vectors]) if opposites else vectors
        self.axes = None if subspace is None else subspace_axes(subspace, len(vectors))
        # Within a subspace the vectors are projected, and must not be normalised again.
        self.seen = (
            self.vectors if self.axes is None else accurate_product(self.vectors.T, self.axes).T
        )
        self._skew = 0.0 if self.axes is None else skewness(self.axes)

    def carried_over(self, lower: float) -> float:
        """Turn a solver's bound into one for `vectors`."""
        if self.axes is not None:
            lower -= abs(lower) * self._skew + 6 * EPS
        # Vectors that keep their lengths may be just over 1 long.
        return max(lower, -1.0 if self.normalize else -1 - 1e-9)

    def to_prove(self, bound: float) -> float:
        """Return what a solver must prove for `carried_over` to reach a positive bound."""
        return bound if self.axes is None else (bound + 12 * EPS) * (1 + 2 * self._skew)

    def lift(self, directions: Floats) -> Floats:
        """Turn a solver's unit directions into ones of the whole space."""
        if self.axes is None:
            return directions
        lifted = self.axes @ directions
        return np.asarray(lifted / np.linalg.norm(lifted, axis=0))


def _exponent(matrix: Floats) -> int:
    """Return the e for which the longest column over 2^e is from 1/2 to 1 long."""
    rough = math.frexp(float(np.abs(matrix).max()))[1]
    longest = float(np.linalg.norm(np.ldexp(matrix, -rough), axis=0).max())
    exponent = rough + math.frexp(longest * (1 - 1e-12))[1]
    if not -900 < exponent < 1000:
        raise InputError("the longest vector is too long or short to keep; rescale the set")
    return exponent
