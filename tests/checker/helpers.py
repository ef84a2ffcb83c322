"""Calling one rule or the whole checker, and exact arithmetic to judge their margins."""

import math
from fractions import Fraction

import numpy as np

from cmbench.checker import check, fingerprint
from cmbench.checker.context import Context
from cmbench.checker.rules import RULES
from cmbench.formats.certificates import seal

U = 2.0**-53
ENUMERATE = {"rule": "enumeration", "bound": 0.0}


def plain(content):
    return seal({"content": content})["content"]


def proves(rows, step):
    return Context(RULES, math.inf).bound(np.array(rows, dtype=float), plain(step))


def checked(matrix, spanning=None, **content):
    matrix = np.array(matrix, dtype=float)
    certificate = plain({"set": {"sha256": fingerprint(matrix)}, "proof": ENUMERATE} | content)
    return check(matrix, certificate, None if spanning is None else np.array(spanning, dtype=float))


def exact(array):
    return np.frompyfunc(Fraction, 1, 1)(np.asarray(array, dtype=float))


class Stopwatch(Context):
    """Counts how often the clock is looked at."""

    def __init__(self):
        super().__init__(RULES, math.inf)
        self.ticks = 0

    def tick(self):
        self.ticks += 1
