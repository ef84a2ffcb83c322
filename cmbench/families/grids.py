"""Vectors with entries in {-1, 0, 1}. The proofs of their values are in docs/families.md."""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from cmbench.families.construction import Construction, check_count, from_farthest_vertex
from cmbench.geometry.vectors import Floats, Indices, check_size

_LARGEST_GRID = 14  # The next is past the limit on a matrix's entries.


def ternary_grid(n: int) -> Construction:
    """Return the directions of all non-zero vectors of {-1, 0, 1}^n.

    Parameters
    ----------
    n
        The dimension, from 1 to 14.

    Returns
    -------
    Construction
        3^n - 1 vectors. The cosine measure is 1/|a|, where a_j = sqrt(j) - sqrt(j - 1).

    Examples
    --------
    >>> from cmbench import families
    >>> families.ternary_grid(3).matrix.shape
    (3, 26)
    """
    check_count("the dimension", n, 1, _LARGEST_GRID)
    matrix = np.hstack([signed_weight_vectors(n, weight).matrix for weight in range(1, n + 1)])
    return from_farthest_vertex(matrix, np.diff(np.sqrt(np.arange(n + 1))))


def signed_weight_vectors(n: int, weight: int) -> Construction:
    """Return the directions of the vectors of {-1, 0, 1}^n with `weight` non-zero entries.

    Parameters
    ----------
    n
        The dimension.
    weight
        w, from 1 to n.

    Returns
    -------
    Construction
        2^w C(n, w) vectors. The cosine measure is min(1/sqrt(w), sqrt(w/n)).

    Examples
    --------
    >>> from cmbench import families
    >>> families.signed_weight_vectors(5, 2).matrix.shape
    (5, 40)
    """
    check_count("the dimension", n, 1)
    check_count("weight", weight, 1, n)
    check_size(n, 2 * n)  # Spares counting a set that is far too large.
    check_size(int(n), weight_count(n, weight))
    root = math.sqrt(weight)
    vertex = np.full(n, 1 / root) if n > weight**2 else root * np.eye(1, n)[0]
    return from_farthest_vertex(weight_vectors(n, weight) / root, vertex)


def weight_count(n: int, weight: int) -> int:
    """Count the vectors of {-1, 0, 1}^n with `weight` non-zero entries."""
    return math.comb(n, weight) << int(weight)


def weight_vectors(n: int, weight: int) -> Floats:
    """Return those vectors as columns, unscaled."""
    return with_all_signs(n, itertools.combinations(range(n), weight))


def with_all_signs(n: int, supports: Iterable[Iterable[int]]) -> Floats:
    """Return, as columns, every vector that is ±1 on one of these equally large supports."""
    places = np.array([list(support) for support in supports])
    count, weight = places.shape
    signs = 1.0 - 2.0 * binary_words(weight)
    vectors = np.zeros((n, count, len(signs)))
    for place, sign in zip(places.T, signs.T, strict=True):
        vectors[place, np.arange(count)] = sign
    return vectors.reshape(n, -1)


def binary_words(length: int) -> Indices:
    """Return all of {0, 1}^length as rows."""
    return np.asarray(np.arange(1 << int(length))[:, None] >> np.arange(length) & 1)
