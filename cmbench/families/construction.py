"""What every family returns."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from cmbench.errors import InputError
from cmbench.geometry.vectors import Floats

Seed = int | np.random.Generator | None


@dataclass(frozen=True, eq=False)
class Construction:
    """A set of directions, with what its construction proves about it.

    Attributes
    ----------
    matrix
        n x k, one unit vector per column.
    cosine_measure, cosine_vector
        The value and a unit vector that attains it, or None where they are unknown.
    """

    matrix: Floats
    cosine_measure: float | None = None
    cosine_vector: Floats | None = None

    def __array__(self, dtype: None = None, copy: bool | None = None) -> Floats:
        """Stand for `matrix`, so that a construction can be passed to `cosine_measure`."""
        return self.matrix.astype(dtype or np.float64, copy=bool(copy))


def from_farthest_vertex(matrix: Floats, vertex: Floats) -> Construction:
    """Describe a set by the longest x with d . x <= 1 for all of its vectors d."""
    length = float(np.linalg.norm(vertex))
    return Construction(matrix, 1.0 / length, vertex / length)


def with_opposites(matrix: Floats) -> Floats:
    """Return [B, -B]."""
    return np.hstack([matrix, 0.0 - matrix])


def check_count(name: str, count: int, least: int, most: int | None = None) -> None:
    """Refuse a size that is not a whole number in its range."""
    if not isinstance(count, Integral) or count < least or (most is not None and count > most):
        allowed = f"at least {least}" if most is None else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number, {allowed}, not {count!r}")
