"""The library calls."""

import warnings

from numpy.typing import ArrayLike

from cmbench.geometry.question import Question
from cmbench.geometry.spanning import is_positively_independent, uncovered_direction
from cmbench.geometry.vectors import Floats, normalise
from cmbench.measurement import Measurement
from cmbench.result import Result
from cmbench.solvers.contract import Solve

# Results that were pickled when the class lived here still name this module.
__all__ = ["Result", "cosine_measure", "is_positive_basis", "is_positive_spanning"]


def cosine_measure(
    S: ArrayLike,
    solver: str | Solve = "auto",
    time_limit: float = 30.0,
    threads: int = 1,
    seed: int = 0,
    tol: float = 1e-6,
    *,
    subspace: ArrayLike | None = None,
    at_least: float | None = None,
    normalize: bool = True,
    opposites: bool = False,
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
    at_least
        Stop once cm >= this is proved (status `at_least`) or refuted (`below`).
    normalize
        False keeps the lengths, and allows zero vectors: min over u of max d . u is the radius of
        the largest ball about 0 in the hull.
    opposites
        True measures the set together with its negatives.

    Raises
    ------
    InputError
        If the set or an argument cannot be used.
    SolverSkipped
        If the solver is unavailable, or cannot take this set or question. `auto` takes them all.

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
    question = Question(S, subspace, normalize, opposites)
    _warn_if_tall(question.given, stacklevel=3)
    return Measurement(question, at_least).solve(solver, time_limit, threads, seed, tol)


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
    _warn_if_tall(vectors, stacklevel=4)
    return vectors


def _warn_if_tall(matrix: Floats, stacklevel: int) -> None:
    n, k = matrix.shape
    if n > k:
        warnings.warn(
            f"S has more rows than columns and is read as {k} vectors in R^{n}; "
            "if its rows are the vectors, pass its transpose",
            stacklevel=stacklevel,
        )
