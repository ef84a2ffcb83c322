"""Improving a set whose hull is too large to hold, on a sample of its deep holes."""

import time

import numpy as np

from cmbench.designing.budget import Budget
from cmbench.designing.descent import Descent, Halt, Stage
from cmbench.designing.request import Request
from cmbench.designing.starts import scattered
from cmbench.designing.symmetry import plain_layout
from cmbench.geometry.vectors import Floats, unit_columns
from cmbench.kernels.search.descent import descend
from cmbench.run import Run

# The holes in a sample, and the most products of a hole and a vector that it may need.
_HOLES, _MOST_PRODUCTS = 128, 4_000_000
_DESCENT_STEPS = 24
# The share of a sample that is followed into the next.
_FOLLOWED = 0.5
# The sharpness of the soft maximum over a hole's vectors, and of the soft minimum over the holes.
_OVER_VECTORS, _OVER_HOLES = 30.0, 20.0
# A step's length, as a share of the measure, at the beginning and at the end.
_FIRST_STEP, _LAST_STEP = 0.3, 0.01
_MOMENTUM = 0.7
# Sets are compared on so many samples, for at least this many seconds.
_SAMPLES_IN_A_LOOK, _LEAST_LOOK = 3, 0.05
_REPULSION = Stage(True, 2, 2000, 1e-8)
_SECONDS_PER_PRODUCT = 2e-9


def repelled(request: Request, budget: Budget, seconds: float) -> Floats:
    """Return a random set, after its points have repelled each other for up to that long."""
    rows = scattered(request.rows, request.n, budget.rng)
    orbits = plain_layout(request.k, request.opposites, request.kept).orbits

    def repel(halt: Halt, _: np.random.Generator) -> None:
        Descent(request.n, request.k, halt, hulls=False).relax(orbits, rows, _REPULSION)

    # A step cannot be halted.
    if (rows.size * request.k + request.k * request.n**2) * _SECONDS_PER_PRODUCT < seconds:
        budget.spend(seconds, repel, threads=1)
    return unit_columns(rows.T).T


def shallowest(
    request: Request, sets: list[Floats], seconds: float, rng: np.random.Generator
) -> tuple[float, Floats]:
    """Return the set whose holes seem least deep, after that estimate of its measure."""
    values = []
    for rows in sets:
        end, holes = time.perf_counter() + max(seconds / len(sets), _LEAST_LOOK), None
        for _ in range(_SAMPLES_IN_A_LOOK):
            holes = _deep_holes(request, rows, end - time.perf_counter(), rng, holes)
        assert holes is not None
        values.append(float((request.vectors(rows) @ holes[0]).max()))
    return max(values), sets[int(np.argmax(values))]


def _deep_holes(
    request: Request, rows: Floats, seconds: float, rng: np.random.Generator, known: Floats | None
) -> Floats:
    """Return a sample of holes as unit rows, the deepest first. Some begin from known ones."""
    vectors = request.vectors(rows)
    starts = rng.standard_normal((max(min(_HOLES, _MOST_PRODUCTS // len(vectors)), 2), request.n))
    if known is not None:
        followed = int(_FOLLOWED * len(starts))
        starts[:followed] = known[:followed]
    return descend(vectors, starts, _DESCENT_STEPS, Run(vectors.T, time_limit=seconds))


class Climb:
    """Stochastic ascent: the free rows move toward the holes that they bound."""

    def __init__(self, request: Request, rows: Floats) -> None:
        self._request, self.rows = request, rows
        self.value = 0.0  # at the deepest hole of the latest sample
        self.starts = 0  # It makes no descents.

    def advance(self, budget: Budget, seconds: float) -> None:
        """Climb for that long, with steps that shrink to the end."""
        request, held = self._request, len(self._request.kept)
        end, holes = budget.elapsed + seconds, None
        velocity = np.zeros_like(self.rows[held:])
        while True:
            holes = _deep_holes(request, self.rows, end - budget.elapsed, budget.rng, holes)
            if (left := end - budget.elapsed) <= 0 or budget.stopped:
                return
            pull, scale = self._pull(holes)
            free = self.rows[held:]
            pull = pull[held:] - (pull[held:] * free).sum(axis=1, keepdims=True) * free
            velocity = _MOMENTUM * velocity + pull
            longest = np.linalg.norm(velocity, axis=1).max() + 1e-300
            step = _LAST_STEP * (_FIRST_STEP / _LAST_STEP) ** (left / seconds) * scale / longest
            self.rows = np.vstack([request.kept, unit_columns((free + step * velocity).T).T])

    def _pull(self, holes: Floats) -> tuple[Floats, float]:
        """Return the derivative of the holes' soft minimum by each row, and the scale of values."""
        products = holes @ self.rows.T
        cosines = np.abs(products) if self._request.opposites else products
        values = cosines.max(axis=1, keepdims=True)
        least = self.value = float(values.min())
        scale = max(min(abs(least), 2 * (1 - least)), 1 / self._request.n)
        weights = np.exp(np.maximum(_OVER_VECTORS / scale * (cosines - values), -40.0))
        weights *= np.exp(_OVER_HOLES / scale * (least - values)) / weights.sum(1, keepdims=True)
        if self._request.opposites:
            weights *= np.sign(products)
        return weights.T @ holes, scale
