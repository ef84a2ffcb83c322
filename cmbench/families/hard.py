"""Harder sets of known value. The proofs are in docs/families.md."""

import itertools
import math

import numpy as np
from scipy.linalg import block_diag, helmert

from cmbench.errors import InputError
from cmbench.families.construction import (
    Construction,
    Seed,
    check_count,
    from_farthest_vertex,
    with_opposites,
)
from cmbench.geometry.vectors import Floats, check_size, normalise


def planted_partition(n: int, m: int, weight: float = 0.5, rng: Seed = None) -> Construction:
    """Return n opposite pairs whose deepest hole solves a partition problem in R^m.

    Take unit v_1, ..., v_n in R^m that sum to 0, and ± the rows of B, where
    BB' = λI + (1 - λ)VV' and λ is `weight`. The cosine measure is sqrt(λ/n). Small m is hard.

    Returns
    -------
    Construction
        2n vectors, with their cosine measure.

    Examples
    --------
    >>> from cmbench import families
    >>> round(families.planted_partition(8, 3, rng=0).cosine_measure, 6)
    0.25
    """
    check_count("the dimension", n, 2)
    check_count("m", m, 2)
    check_size(n, max(2 * n, m))
    if not 0 < weight <= 1:
        raise InputError(f"weight must lie in (0, 1], not {weight!r}")
    generator = np.random.default_rng(rng)
    parts = _balanced_units(m, n, generator) * (signs := generator.choice([-1.0, 1.0], n))
    factor = np.linalg.cholesky(weight * np.eye(n) + (1 - weight) * parts.T @ parts)
    vertex = np.linalg.solve(factor, signs)
    matrix = with_opposites(normalise(factor.T))
    return Construction(matrix, math.sqrt(weight / n), vertex / np.linalg.norm(vertex))


def _balanced_units(m: int, count: int, rng: np.random.Generator) -> Floats:
    while True:  # A few starts in the plane converge too slowly, and are dropped.
        units = rng.standard_normal((m, count))
        for _ in range(1000):
            units = normalise(units - units.mean(axis=1, keepdims=True))
            if np.abs(units.sum(axis=1)).max() < 1e-12:
                return units


def _pair_roots(n: int, sign: float) -> Floats:
    """Return ±(e_i + sign e_j) / sqrt(2) for i < j."""
    first, second = np.triu_indices(n, 1)
    return with_opposites((np.eye(n)[:, first] + sign * np.eye(n)[:, second]) / math.sqrt(2))


def root_system_a(n: int) -> Construction:
    """Return the roots of A_n.

    Returns
    -------
    Construction
        n(n + 1) vectors, with cosine measure sqrt((n + 1)/(2p(n + 1 - p))), p = floor((n + 1)/2).

    Examples
    --------
    >>> from cmbench import families
    >>> round(families.root_system_a(2).cosine_measure, 6)
    0.866025
    """
    check_count("the dimension", n, 1)
    check_size(n, n * (n + 1))
    plane = helmert(n + 1)
    vertex = math.sqrt(2) * plane[:, : (n + 1) // 2].sum(axis=1)
    return from_farthest_vertex(plane @ _pair_roots(n + 1, -1.0), vertex)


def root_system_d(n: int) -> Construction:
    """Return the roots of D_n, for n >= 3.

    Returns
    -------
    Construction
        2n(n - 1) vectors, with cosine measure min(1, 2/sqrt(n))/sqrt(2).

    Examples
    --------
    >>> from cmbench import families
    >>> round(families.root_system_d(8).cosine_measure, 6)
    0.5
    """
    check_count("the dimension", n, 3)
    check_size(n, 2 * n * (n - 1))
    vertex = math.sqrt(2) * (np.full(n, 0.5) if n > 4 else np.eye(n)[0])
    return from_farthest_vertex(np.hstack([_pair_roots(n, 1.0), _pair_roots(n, -1.0)]), vertex)


def root_system_e8() -> Construction:
    """Return the roots of E8.

    Returns
    -------
    Construction
        240 vectors in R^8, with cosine measure 1/sqrt(2).

    Examples
    --------
    >>> from cmbench import families
    >>> families.root_system_e8().matrix.shape
    (8, 240)
    """
    even = [signs for signs in itertools.product([1, -1], repeat=8) if math.prod(signs) > 0]
    matrix = np.hstack([root_system_d(8).matrix, np.transpose(even) / math.sqrt(8)])
    return from_farthest_vertex(matrix, math.sqrt(2) * np.eye(8)[0])


def root_system_e7() -> Construction:
    """Return E7: the roots of E8 whose entries sum to 0.

    Returns
    -------
    Construction
        126 vectors in R^7, with cosine measure 1/sqrt(3).

    Examples
    --------
    >>> from cmbench import families
    >>> families.root_system_e7().matrix.shape
    (7, 126)
    """
    return _section_of_e8(helmert(8))


def root_system_e6() -> Construction:
    """Return E6: the roots of E8 whose first six entries sum to 0, as do the last two.

    Returns
    -------
    Construction
        72 vectors in R^6, with cosine measure sqrt(3/8).

    Examples
    --------
    >>> from cmbench import families
    >>> families.root_system_e6().matrix.shape
    (6, 72)
    """
    return _section_of_e8(block_diag(helmert(6), helmert(2)))


def _section_of_e8(axes: Floats) -> Construction:
    """Keep the roots that lie in the span of the orthonormal rows `axes`, in those coordinates."""
    projected = axes @ root_system_e8().matrix
    inside = np.isclose(np.linalg.norm(projected, axis=0), 1)
    # For E6 and E7 alike, e_1 + e_2 projects to a weight whose products with roots are 0 and ±1.
    return from_farthest_vertex(projected[:, inside], math.sqrt(2) * (axes[:, 0] + axes[:, 1]))
