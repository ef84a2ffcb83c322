"""The poll directions of direct-search methods."""

import math

import numpy as np

from cmbench.families.bases import maximal_basis
from cmbench.families.construction import Construction, Seed, check_count, with_opposites
from cmbench.families.random_sets import uniform_set
from cmbench.geometry.vectors import Floats, check_size, normalise


def coordinate_poll(n: int) -> Construction:
    """Return ±e_i, the poll of coordinate search.

    Returns
    -------
    Construction
        2n vectors, with cosine measure 1/sqrt(n).

    Examples
    --------
    >>> from cmbench import families
    >>> round(families.coordinate_poll(4).cosine_measure, 6)
    0.5
    """
    return maximal_basis(n)


def ltmads_poll(n: int, level: int = 4, *, minimal: bool = False, rng: Seed = None) -> Construction:
    """Return an LTMADS poll (Audet and Dennis, 2006) for the mesh size 4^-level.

    The basis B is a lower triangular integer matrix with ±2^level on its diagonal and smaller
    random entries below, joined by the mesh's own direction b, then permuted. The poll is [B, -B],
    or with `minimal` B and minus the sum of its columns.

    Returns
    -------
    Construction
        2n or n + 1 vectors, of unknown cosine measure.

    Examples
    --------
    >>> from cmbench import families
    >>> families.ltmads_poll(5, minimal=True, rng=0).matrix.shape
    (5, 6)
    """
    _check(n, level)
    generator, size = np.random.default_rng(rng), 2**level
    basis = np.tril(generator.integers(1 - size, size, (n, n)), -1).astype(np.float64)
    # Column 0 is b: its row is the index î, where the (n-1) x (n-1) triangle has only zeros.
    np.fill_diagonal(basis, size * generator.choice([-1, 1], n))
    basis = basis[generator.permutation(n)][:, generator.permutation(n)]
    poll = np.column_stack([basis, -basis.sum(axis=1)]) if minimal else with_opposites(basis)
    return Construction(normalise(poll))


def orthomads_poll(n: int, level: int = 4) -> Construction:
    """Return the OrthoMADS poll (Abramson, Audet, Dennis and Le Digabel, 2009) at a mesh index.

    The Halton point of index p_n + level, p_n the n-th prime, is centred, scaled and rounded to
    the longest integer q with |q| <= 2^(level/2). The poll is ± the columns of |q|^2 I - 2qq'.
    They are orthogonal, so the cosine measure is 1/sqrt(n).

    Returns
    -------
    Construction
        2n vectors, with their cosine measure.

    Examples
    --------
    >>> from cmbench import families
    >>> round(families.orthomads_poll(4, level=6).cosine_measure, 6)
    0.5
    """
    _check(n, level)
    primes = _primes(n)
    halton = np.array([_radical_inverse(primes[-1] + level, prime) for prime in primes])
    q = _longest_rounding(2 * halton - 1, 2**level)
    basis = normalise((q @ q) * np.eye(n) - 2 * np.outer(q, q))
    return Construction(with_opposites(basis), 1 / math.sqrt(n), basis.sum(axis=1) / math.sqrt(n))


def random_poll(n: int, pairs: int, rng: Seed = None) -> Construction:
    """Return ± `pairs` uniform directions.

    Returns
    -------
    Construction
        2 `pairs` vectors. The cosine measure is 0 with fewer than n pairs, and otherwise unknown.

    Examples
    --------
    >>> from cmbench import families
    >>> families.random_poll(5, 10, rng=0).matrix.shape
    (5, 20)
    """
    directions = uniform_set(n, pairs, rng).matrix
    if pairs >= n:
        return Construction(with_opposites(directions))
    return Construction(with_opposites(directions), 0.0, np.linalg.svd(directions)[0][:, -1])


def _check(n: int, level: int) -> None:
    check_count("the dimension", n, 2)
    check_count("level", level, 0, 26)
    check_size(n, 2 * n)


def _primes(count: int) -> list[int]:
    primes, candidate = [2], 3
    while len(primes) < count:
        if all(candidate % prime for prime in primes):
            primes.append(candidate)
        candidate += 2
    return primes


def _radical_inverse(index: int, base: int) -> float:
    return 0.0 if index == 0 else (index % base + _radical_inverse(index // base, base)) / base


def _longest_rounding(direction: Floats, square_limit: int) -> Floats:
    """Round ever larger multiples of `direction`, one entry's step at a time, up to the limit."""
    sizes = np.zeros(len(direction))
    while True:
        entry = (np.abs(direction) / (sizes + 0.5)).argmax()
        if sizes @ sizes + 2 * sizes[entry] + 1 > square_limit:
            return np.copysign(sizes, direction)
        sizes[entry] += 1
