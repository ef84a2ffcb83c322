"""A set and its result, checked against each other and made ready to draw."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cmbench.errors import InputError
from cmbench.geometry.vectors import Floats, Indices, finite_matrix, normalise

# What each part looks like in every panel; safe for colour-blind readers.
VECTOR_COLOUR, ACTIVE_COLOUR, HOLE_COLOUR = "#3D4852", "#D55E00", "#0072B2"
HOLE_FILL, BOUND_COLOUR, LOST_COLOUR = "#A9D6F5", "#009E73", "#A03C78"

_REMEDY = "pass the set that was measured, with its vectors as columns"


class Measured(Protocol):
    """What a picture needs of a `cmbench.Result`."""

    @property
    def value(self) -> float: ...
    @property
    def lower_bound(self) -> float: ...
    @property
    def vector(self) -> Floats: ...
    @property
    def active(self) -> Indices: ...
    @property
    def status(self) -> str: ...
    @property
    def history(self) -> Floats: ...
    @property
    def normalize(self) -> bool: ...
    @property
    def opposites(self) -> bool: ...


@dataclass(frozen=True, eq=False)
class Scene:
    """The set as it was measured, opposites included, with a product and a flag for each column.

    The `lost` columns are not among the `points`.
    """

    points: Floats
    products: Floats
    active: NDArray[np.bool_]
    lost: Floats
    result: Measured

    @property
    def angle(self) -> float:
        """The empty cap's angular radius."""
        return math.acos(min(1.0, max(-1.0, self.result.value)))

    @property
    def proved(self) -> bool:
        """Whether no deeper hole exists."""
        return self.result.status == "optimal"

    @property
    def vector_name(self) -> str:
        """What the result's direction may be called."""
        return "cosine vector" if self.proved and self.result.normalize else "best direction"

    def is_bound(self, lower: Floats | float) -> NDArray[np.bool_]:
        """Tell lower bounds from the -1 or -inf that stands for none."""
        meant = self.proved and self.result.lower_bound == -1
        return np.asarray(np.isfinite(lower) & ((lower != -1) | meant))


def scene_of(vectors: ArrayLike, result: Measured) -> Scene:
    """Redo the result's products on the set, and refuse a result that is another set's."""
    if not all(hasattr(result, name) for name in ("vector", "value", "history")):
        raise InputError("the second argument is no result; pass what cosine_measure returned")
    points = normalise(vectors) if result.normalize else finite_matrix(vectors)
    n, k = points.shape
    if len(result.vector) != n:
        raise InputError(f"the result is in R^{len(result.vector)} and the set in R^{n}; {_REMEDY}")
    columns = np.tile(np.arange(k), 1 + result.opposites)
    points = np.hstack([points, -points]) if result.opposites else points
    left = ~np.isin(columns, getattr(result, "lost", ()))
    lost, points, columns = points[:, ~left], points[:, left], columns[left]
    products = result.vector @ points
    tolerance = 1e-8 * abs(result.value) + 1e-12 * n * np.abs(points).max(initial=0.0)
    top = products.max(initial=-math.inf)
    active = np.isin(columns, result.active) & (products >= top - tolerance)
    # In an ill-conditioned subspace, the value is raised by a part of the gap.
    fits = result.lower_bound - tolerance <= top <= result.value + tolerance
    if not fits or len(np.unique(columns[active])) != len(result.active):
        raise InputError(
            f"the result is for another set, as its value or active vectors differ here; {_REMEDY}"
        )
    return Scene(points, products, active, lost, result)
