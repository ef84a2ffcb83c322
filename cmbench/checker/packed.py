"""Strict readers for long arrays, which a certificate holds as bytes in base 64."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmbench.checker.guards import Indices, require


def packed(given: Any, kind: str) -> NDArray[Any]:
    """Read finite entries of the NumPy type `kind`. There may be none."""
    array = np.frombuffer(base64.b64decode(given, validate=True), dtype=kind)
    require(np.isfinite(array).all(), "a packed number is not finite")
    return array


def packed_indices(given: Any, count: int) -> Indices:
    """Read indices below `count`, each in the least of 1, 2 and 4 bytes that holds them all."""
    array = packed(given, "u1" if count <= 2**8 else "<u2" if count <= 2**16 else "<u4")
    require((array < count).all(), "an index is out of range")
    return array.astype(np.int64)
