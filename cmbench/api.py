"""The library calls."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cmbench.checker import fingerprint
from cmbench.errors import CmbenchError, InputError
from cmbench.formats.certificates import seal
from cmbench.geometry.spanning import is_positively_independent, uncovered_direction
from cmbench.geometry.subspace import accurate_product, skewness, subspace_axes
from cmbench.geometry.vectors import (
    EPS,
    Floats,
    Indices,
    as_matrix,
    normalise,
    relative_gap,
    rounding,
)
from cmbench.solvers import outcome
from cmbench.solvers.contract import Run, Solve
from cmbench.solvers.registry import find_solver


class _Certified:
    """Keeps a proof in a slot, where neither `vars` nor `dataclasses.asdict` sees it."""

    __slots__ = ("_evidence",)

    @property
    def certificate(self) -> dict[str, Any] | None:
        """The proof as plain data for `verify`, built anew each time; None if there is none."""
        evidence = getattr(self, "_evidence", None)
        return None if evidence is None else seal(evidence)

    def __setstate__(self, state: Any) -> None:
        # Pickle would fill the slot by assignment, which a frozen class forbids.
        fields, slots = state if isinstance(state, tuple) else (state, {})
        for name, entry in (fields | slots).items():
            object.__setattr__(self, name, entry)

    def __getstate__(self) -> Any:
        return vars(self), {"_evidence": getattr(self, "_evidence", None)}


@dataclass(frozen=True, eq=False)
class Result(_Certified):
    """An interval [lower_bound, value] that holds the cosine measure.

    Attributes
    ----------
    value
        max_i d_i . vector, computed afresh on the normalised input.
    vector
        The best unit direction found: a cosine vector if the status is `optimal`.
    lower_bound
        What the solver proved; -1 if it proved nothing.
    gap
        (value - lower_bound) / |value|, or the plain difference where |value| <= 1e-12.
    status
        `optimal`, `time_limit`, or `finished` if the solver stopped by itself without a proof.
    active
        The indices of the columns that attain `value`, from 0.
    cosine_vectors
        From `basis`, `kkt` or `vertex` once finished: all cosine vectors as columns, up to 10,000.
    iterations, wall_time
        The solver's own count of its work, and its seconds, without compilation.
    certificate
        From `auto`: the proof as plain data, as `measure --certificate` writes it. Otherwise None.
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


def cosine_measure(
    S: ArrayLike,
    solver: str | Solve = "auto",
    time_limit: float = 30.0,
    threads: int = 1,
    seed: int = 0,
    tol: float = 1e-6,
    *,
    subspace: ArrayLike | None = None,
) -> Result:
    """Compute cm(S) = min over unit u of max over d in S of d . u / |d|.

    Parameters
    ----------
    S
        n x k. Its columns are the vectors, of any non-zero length.
    solver
        A name from `cmbench solvers`, `file.py:function`, or such a function itself.
    time_limit
        Seconds; `math.inf` for none. The best interval so far is returned at the limit.
    threads
        The cores to use, BLAS included.
    seed
        Seeds the solver's random choices.
    tol
        The relative gap at which the value counts as proved.
    subspace
        n x m. If given, u ranges only over the span of its columns.

    Raises
    ------
    InputError
        If the set or an argument cannot be used.
    SolverSkipped
        If the solver is unavailable, or needs another kind of set. `auto` takes every set.

    References
    ----------
    W. Hare and S. Sun, On the Computation of Cosine Measures in High Dimensions, arXiv:2506.19723.

    Examples
    --------
    >>> import cmbench
    >>> result = cmbench.cosine_measure([[1, 0, -1, 0], [0, 1, 0, -1]])
    >>> round(result.value, 6), result.status
    (0.707107, 'optimal')
    """
    measurement = Measurement(_columns(S), subspace, given=as_matrix(S))
    return measurement.solve(solver, time_limit, threads, seed, tol)


def is_positive_spanning(S: ArrayLike) -> bool:
    """Whether the columns positively span R^n, that is, cm(S) > 0. Below 1e-12 counts as 0.

    Examples
    --------
    >>> import cmbench
    >>> cmbench.is_positive_spanning([[1, 0, -1], [0, 1, -1]])
    True
    """
    return uncovered_direction(_columns(S).T) is None


def is_positive_basis(S: ArrayLike) -> bool:
    """Whether the columns positively span R^n, and none is a non-negative sum of the others."""
    rows = _columns(S).T
    k, n = rows.shape
    return n < k <= 2 * n and uncovered_direction(rows) is None and is_positively_independent(rows)


def _columns(S: ArrayLike) -> Floats:
    vectors = normalise(S)
    n, k = vectors.shape
    if n > k:
        warnings.warn(
            f"S has more rows than columns and is read as {k} vectors in R^{n}; "
            "if its rows are the vectors, pass its transpose",
            stacklevel=3,
        )
    return vectors


class Measurement:
    """One call of a solver on unit columns, with the hooks that the command line needs.

    A certificate names its set, so the result has one only if the columns are also passed as
    they were `given`, before they were normalised.
    """

    def __init__(
        self, vectors: Floats, subspace: ArrayLike | None, given: Floats | None = None
    ) -> None:
        self._given = given
        self._vectors = vectors
        self.axes = None if subspace is None else subspace_axes(subspace, len(vectors))
        # Within a subspace the vectors are projected, and must not be normalised again.
        self._seen = vectors if self.axes is None else accurate_product(vectors.T, self.axes).T
        self.run: Run | None = None

    def solve(
        self,
        name: str | Solve,
        time_limit: float,
        threads: int,
        seed: int,
        tol: float,
        on_start: Callable[[Run], None] | None = None,
    ) -> Result:
        """Run the solver to its end, or until the run given to `on_start` is stopped."""
        _check_settings(time_limit, threads, seed, tol)
        solver = find_solver(name)
        solver.prepare()
        self.run = run = Run(
            self._seen,
            time_limit=time_limit,
            threads=int(threads),
            seed=int(seed),
            tol=tol if self.axes is None else 0.99 * tol,
            options=solver.options,
        )
        if on_start is not None:
            on_start(run)
        outcome.call(solver, self._seen.copy(), run)
        wall_time, timed_out = run.elapsed, run.done
        if run.vector is None:
            if not timed_out:
                raise CmbenchError(f"solver {solver.name} returned without calling run.offer")
            run.offer(np.ones(len(self._seen)))
        vector = self._lift(np.asarray(run.vector))
        products = vector @ self._vectors
        value, lower = float(products.max()), run.lower_bound
        if lower > value + 1e-9:
            raise CmbenchError(
                f"solver {solver.name} claims the bound {lower!r}, above its own value {value!r}; "
                "do not trust it on this set"
            )
        if self.axes is not None:
            lower -= abs(lower) * skewness(self.axes) + 6 * EPS
        lower = min(max(lower, -1.0), value)
        tie = 1e-9 * abs(value) + 10 * rounding(len(vector))
        result = Result(
            value=value,
            vector=vector,
            lower_bound=lower,
            gap=relative_gap(value, lower),
            status=outcome.ending(solver, value, lower, tol, timed_out),
            active=np.flatnonzero(products >= value - tie),
            cosine_vectors=None if run.cosine_vectors is None else self._lift(run.cosine_vectors),
            iterations=run.iterations,
            wall_time=wall_time,
        )
        if run.proof is not None and self._given is not None:
            n, k = self._given.shape
            about = {"set": {"n": n, "k": k, "sha256": fingerprint(self._given)}}
            claim = {"lower_bound": lower, "value": value, "vector": vector.copy()}
            object.__setattr__(result, "_evidence", about | claim | self.proof())
        return result

    def proof(self) -> dict[str, Any]:
        """Return the part of a certificate that supports `auto`'s lower bound."""
        proof = None if self.run is None else self.run.proof
        if self.axes is None:
            return {"proof": proof}
        return {"subspace": {"axes": self.axes, "coordinates": self._seen.T}, "proof": proof}

    def _lift(self, directions: Floats) -> Floats:
        if self.axes is None:
            return directions
        lifted = self.axes @ directions
        return np.asarray(lifted / np.linalg.norm(lifted, axis=0))


def _check_settings(time_limit: float, threads: int, seed: int, tol: float) -> None:
    if not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"time_limit must be a number of seconds, 0 or more, not {time_limit!r}")
    if not (isinstance(threads, Integral) and 1 <= threads <= 4096):
        raise InputError(f"threads must be a whole number from 1 to 4096, not {threads!r}")
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    if not (isinstance(tol, Real) and tol >= 0 and math.isfinite(tol)):
        raise InputError(f"tol must be a finite number, 0 or more, not {tol!r}")
