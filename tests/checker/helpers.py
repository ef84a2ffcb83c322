"""Calling one rule or the whole checker, and exact arithmetic to judge their margins."""

import math
from fractions import Fraction

import numpy as np

from cmbench.checker import Unstated, check, fingerprint
from cmbench.checker.context import Context
from cmbench.checker.rules import RULES
from cmbench.formats.certificates import seal
from cmbench.question import asked

U = 2.0**-53
ENUMERATE = {"rule": "enumeration", "bound": 0.0}


def plain(content):
    return seal({"content": content})["content"]


def proves(rows, step):
    return Context(RULES, math.inf).bound(np.array(rows, dtype=float), plain(step))


def checked(matrix, spanning=None, **content):
    matrix = np.array(matrix, dtype=float)
    certificate = plain({"set": {"sha256": fingerprint(matrix)}, "proof": ENUMERATE} | content)
    return on_its_own_terms(matrix, certificate, spanning)


def on_its_own_terms(matrix, certificate, spanning=None, time_limit=math.inf):
    """Let the certificate choose the question, as the command does after its warning."""
    try:
        return check(matrix, certificate, asked(spanning), time_limit)
    except Unstated as fault:
        return fault.verdict


def exact(array):
    return np.frompyfunc(Fraction, 1, 1)(np.asarray(array, dtype=float))


class Stopwatch(Context):
    """Counts how often the clock is looked at."""

    def __init__(self):
        super().__init__(RULES, math.inf)
        self.ticks = 0

    def tick(self):
        self.ticks += 1
