"""What `cosine_measure` returns."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cmbench.formats.certificates import seal
from cmbench.geometry.vectors import Floats, Indices


class Extras(NamedTuple):
    """What a result knows beyond its fields. `evidence` is its certificate, not yet sealed."""

    evidence: dict[str, Any] | None = None
    history: tuple[tuple[float, float, float], ...] = ()
    normalize: bool = True
    opposites: bool = False


class _WithExtras:
    """Keeps the extras in a slot, where neither `vars` nor `dataclasses.asdict` sees them."""

    __slots__ = ("_kept",)

    @property
    def _extras(self) -> Extras:
        return getattr(self, "_kept", Extras())

    @property
    def certificate(self) -> dict[str, Any] | None:
        """The proof as plain data for `verify`, built anew each time; None if there is none."""
        return None if self._extras.evidence is None else seal(self._extras.evidence)

    @property
    def history(self) -> Floats:
        """Rows (seconds, lower_bound, value), as the interval narrowed."""
        return np.array(self._extras.history).reshape(-1, 3)

    @property
    def normalize(self) -> bool:
        """Whether the vectors were taken at unit length."""
        return self._extras.normalize

    @property
    def opposites(self) -> bool:
        """Whether their negatives were added."""
        return self._extras.opposites

    def __setstate__(self, state: Any) -> None:
        # Pickle would fill the slot by assignment, which a frozen class forbids.
        fields, slots = state if isinstance(state, tuple) else (state, {})
        for name, entry in (fields | slots).items():
            object.__setattr__(self, name, entry)

    def __getstate__(self) -> Any:
        return vars(self), {"_kept": self._extras._replace(evidence=self.certificate)}


@dataclass(frozen=True, eq=False)
class Result(_WithExtras):
    """An interval [lower_bound, value] that holds the cosine measure.

    Attributes
    ----------
    value
        max_i d_i . vector, computed afresh on the input.
    vector
        The best unit direction found: a cosine vector if the status is `optimal`.
    lower_bound
        What the solver proved; -1 if it proved nothing.
    gap
        (value - lower_bound) / |value|, or the plain difference where |value| <= 1e-12.
    status
        `optimal`, `time_limit`, or `finished` if the solver stopped by itself without a proof.
        With `at_least`, it is `at_least` or `below` once that is decided.
    active
        The indices of the columns that attain `value`, or whose opposites do, from 0.
    cosine_vectors
        From `basis`, `kkt` or `vertex` once finished: all cosine vectors as columns, up to 10,000.
    iterations, wall_time
        The solver's own count of its work, and its seconds, without compilation.
    angle
        arccos(value) in radians: the covering radius. None with `normalize=False`.
    certificate
        From `auto`: the proof as plain data, as `measure --certificate` writes it. Otherwise None.
    history
        Rows (seconds, lower_bound, value), as the interval narrowed.
    """

    value: float
    vector: Floats = field(repr=False)
    lower_bound: float
    gap: float
    status: str
    active: Indices = field(repr=False)
    cosine_vectors: Floats | None = field(repr=False)
    iterations: int = field(repr=False)
    wall_time: float = field(repr=False)

    @property
    def angle(self) -> float | None:
        """The radius of the empty cap about `vector`, in radians."""
        return math.acos(min(max(self.value, -1.0), 1.0)) if self.normalize else None


def with_extras(result: Result, extras: Extras) -> Result:
    """Attach the extras to a new result, and return it."""
    object.__setattr__(result, "_kept", extras)
    return result
