"""The minimal vectors of three lattices, each built from a code as docs/families.md describes."""

import itertools
import math

import numpy as np

from cmbench.families.construction import Construction, from_farthest_vertex
from cmbench.families.grids import binary_words, weight_vectors, with_all_signs
from cmbench.geometry.vectors import Floats, Indices, normalise

# 1 + x^2 + x^4 + x^5 + x^6 + x^10 + x^11, which generates the cyclic Golay code of length 23.
_GOLAY_POLYNOMIAL = (1, 0, 1, 0, 1, 1, 1, 0, 0, 0, 1, 1)


def coxeter_todd() -> Construction:
    """Return the directions of the minimal vectors of the Coxeter-Todd lattice K12.

    The lattice is the vectors of six Eisenstein integers that reduce modulo 2 to the hexacode.

    Returns
    -------
    Construction
        756 vectors in R^12, with cosine measure sqrt(3/8).

    Examples
    --------
    >>> from cmbench import families
    >>> families.coxeter_todd().matrix.shape
    (12, 756)
    """
    # 0, 1, w, w^2 stand for F_4, for a cube root w of 1. In these labels, addition is XOR.
    lift = np.append(0, np.exp(2j * np.pi / 3 * np.arange(3)))
    words = _hexacode()
    words = words[np.count_nonzero(words, axis=1) == 4]
    signs = with_all_signs(6, map(np.flatnonzero, words))
    lifted = signs * np.repeat(lift[words].T, 2**4, axis=1)
    doubled = np.kron(weight_vectors(6, 1), 2 * lift[1:])
    vectors = np.hstack([doubled, lifted])
    vertex = np.zeros(12)
    vertex[6:8] = 2 / math.sqrt(3)
    return from_farthest_vertex(np.vstack([vectors.real, vectors.imag]) / 2, vertex)


def barnes_wall() -> Construction:
    """Return the directions of the minimal vectors of the Barnes-Wall lattice in R^16.

    The lattice is the integer vectors that reduce modulo 2 to the Reed-Muller code RM(1, 4), and
    whose sum is a multiple of 4.

    Returns
    -------
    Construction
        4,320 vectors in R^16, with cosine measure 1/sqrt(3).

    Examples
    --------
    >>> from cmbench import families
    >>> families.barnes_wall().matrix.shape
    (16, 4320)
    """
    bits = binary_words(4).T
    code = _span(np.vstack([bits, np.ones_like(bits[0])]))
    vectors = np.hstack([2 * weight_vectors(16, 2), _evenly_signed_octads(code)])
    # A bent function's six points meet every word of weight 8 in two or four.
    bent = bits[0] & bits[1] ^ bits[2] & bits[3]
    return from_farthest_vertex(normalise(vectors), bent / math.sqrt(2))


def leech() -> Construction:
    """Return the directions of the minimal vectors of the Leech lattice, from the Golay code.

    Returns
    -------
    Construction
        196,560 vectors in R^24 (38 MB). No cosine measure is given.

    Examples
    --------
    >>> from cmbench import families
    >>> families.leech().matrix.shape
    (24, 196560)
    """
    cyclic = np.array([np.pad(_GOLAY_POLYNOMIAL, (shift, 11 - shift)) for shift in range(12)])
    code = _span(np.column_stack([cyclic, cyclic.sum(axis=1) % 2]))
    odd = (1 - 4 * np.eye(24))[:, :, None] * (1 - 2 * code.T)[:, None, :]
    shapes = [4 * weight_vectors(24, 2), 2 * _evenly_signed_octads(code), odd.reshape(24, -1)]
    return Construction(np.hstack(shapes) / math.sqrt(32))


def _hexacode() -> Indices:
    """Return the words (a, b, c, f(1), f(w), f(w^2)), where f(x) = ax^2 + bx + c over F_4."""
    times = np.array([[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]])
    a, b, c = np.transpose(list(itertools.product(range(4), repeat=3)))
    return np.column_stack([a, b, c, *(times[times[a, x] ^ b, x] ^ c for x in (1, 2, 3))])


def _span(generators: Indices) -> Indices:
    return np.asarray(binary_words(len(generators)) @ generators % 2)


def _evenly_signed_octads(code: Indices) -> Floats:
    """Return ±1 on each word of weight 8, with an even number of minus signs."""
    signed = with_all_signs(code.shape[1], map(np.flatnonzero, code[code.sum(axis=1) == 8]))
    return np.asarray(signed[:, signed.sum(axis=0) % 4 == 0])
