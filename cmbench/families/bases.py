"""The positive bases of Hare and Sun, sections 5.2 to 5.4."""

import math

import numpy as np
from scipy.linalg import block_diag

from cmbench.errors import InputError
from cmbench.families.construction import (
    Construction,
    check_count,
    from_farthest_vertex,
    with_opposites,
)
from cmbench.geometry.vectors import Floats, check_size, normalise


def uniform_simplex(n: int) -> Floats:
    """Return the n + 1 unit vectors with all inner products -1/n; the first is e_1."""
    left = n - np.arange(n)
    diagonal = np.sqrt(left * (n + 1) / (n * (left + 1)))
    simplex = np.triu(np.outer(-diagonal / left, np.ones(n + 1)), 1)
    np.fill_diagonal(simplex, diagonal)
    return simplex


def canonical_minimal_basis(n: int) -> Construction:
    """Return e_1, ..., e_n and -(1, ..., 1).

    Returns
    -------
    Construction
        n + 1 vectors, with cosine measure 1/sqrt(n^2 + 2(n - 1)sqrt(n)).

    Examples
    --------
    >>> from cmbench import families
    >>> round(families.canonical_minimal_basis(4).cosine_measure, 6)
    0.188982
    """
    _check_dimension(n)
    vertex = np.append(np.ones(n - 1), 1 - n - math.sqrt(n))
    return from_farthest_vertex(normalise(np.column_stack([np.eye(n), -np.ones(n)])), vertex)


def minimal_basis(
    n: int, delta: float | None = None, *, cosine_measure: float | None = None
) -> Construction:
    """Return the minimal δ-shift positive basis: n + 1 vectors.

    All but the first vector of the uniform simplex are shifted by δ e_1, which gives the cosine
    measure (1 - δn) / sqrt(n^2 δ^2 - 2nδ + n^2).

    Parameters
    ----------
    n
        The dimension, at least 2.
    delta
        The shift, with 0 <= δ < 1/n. The default is 0.
    cosine_measure
        In place of `delta`: the wanted value, in (0, 1/n].

    Returns
    -------
    Construction
        n + 1 vectors, with their cosine measure.

    Examples
    --------
    >>> from cmbench import families
    >>> round(families.minimal_basis(4).cosine_measure, 6)
    0.25
    """
    _check_dimension(n)
    value = _shifted_value(n, delta, cosine_measure, spread=n * n - 1)
    # Written from the value, not from δ, so that a tiny value loses nothing to cancellation.
    matrix = np.zeros((n, n + 1))
    matrix[0] = np.append(1.0, np.full(n, -value))
    matrix[1:, 1:] = math.sqrt(1 - value**2) * uniform_simplex(n - 1)
    return Construction(matrix, value, 0.0 - np.eye(n)[0])


def maximal_basis(
    n: int, delta: float | None = None, *, cosine_measure: float | None = None
) -> Construction:
    """Return the maximal δ-shift positive basis: the 2n columns of ±(I - δ ee'), normalised.

    Its cosine measure is (1 - δn) / sqrt(n(δ^2 n - 2δ + 1)).

    Parameters
    ----------
    n
        The dimension, at least 2.
    delta
        The shift, with 0 <= δ < 1/n. The default is 0, which gives ±e_i.
    cosine_measure
        In place of `delta`: the wanted value, in (0, 1/sqrt(n)].

    Returns
    -------
    Construction
        2n vectors, with their cosine measure.

    Examples
    --------
    >>> from cmbench import families
    >>> round(families.maximal_basis(4, delta=0.2).cosine_measure, 6)
    0.114708
    """
    _check_dimension(n)
    value = _shifted_value(n, delta, cosine_measure, spread=n - 1)
    if delta is None:
        delta = 0.0 if cosine_measure is None else (1 - value * _stretch(n - 1, value)) / n
    matrix = with_opposites(normalise(np.eye(n) - delta))
    return Construction(matrix, value, np.full(n, 1 / math.sqrt(n)))


def optimal_orthogonal_basis(n: int, size: int) -> Construction:
    """Return the best positive basis of `size` vectors that splits into orthogonal minimal ones.

    It has size - n uniform simplices, of dimensions m_j as equal as possible, and the cosine
    measure 1/sqrt(sum of m_j^2) (Hare, Jarry-Bolduc and Planiden, 2023).

    Returns
    -------
    Construction
        `size` vectors, from n + 1 to 2n, with their cosine measure.

    Examples
    --------
    >>> from cmbench import families
    >>> round(families.optimal_orthogonal_basis(4, 6).cosine_measure, 6)
    0.353553
    """
    _check_dimension(n)
    check_count("size", size, n + 1, 2 * n)
    dimensions = [len(part) for part in np.array_split(np.arange(n), size - n)]
    matrix = block_diag(*map(uniform_simplex, dimensions))
    vertex = np.concatenate([-m * np.eye(m)[0] for m in dimensions])
    return from_farthest_vertex(np.asarray(matrix, dtype=np.float64), vertex)


def _check_dimension(n: int) -> None:
    check_count("the dimension", n, 2)
    check_size(n, 2 * n)


def _stretch(spread: int, value: float) -> float:
    """Return (1 - δn) / value, by inverting the formula in `_shifted_value`."""
    return math.sqrt(spread / (1 - value**2))


def _shifted_value(n: int, delta: float | None, wanted: float | None, spread: int) -> float:
    """Both families have the cosine measure t / sqrt(t^2 + spread), where t = 1 - δn."""
    largest = 1 / math.sqrt(1 + spread)
    if wanted is None:
        if not 0 <= (delta or 0.0) < 1 / n:
            raise InputError(f"delta must lie in [0, 1/n) = [0, {1 / n:.6g}), not {delta!r}")
        height = 1 - (delta or 0.0) * n
        return height / math.sqrt(height**2 + spread)
    if delta is not None:
        raise InputError("give delta or cosine_measure, not both")
    if not 0 < wanted <= largest * (1 + 1e-15):
        raise InputError(f"cosine_measure must lie in (0, {largest:.6g}], not {wanted!r}")
    return float(wanted)
