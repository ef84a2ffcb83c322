"""The relaxation for n opposite pairs, where the problem is a max-cut and N is only n numbers.

With x = B^-1 y the problem is max y'Qy over signs y. Any mu with diag(mu) - Q positive
semidefinite bounds it by sum(mu), and mu_i multiplies (1 - b_i.x)(1 + b_i.x) >= 0.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import LinAlgError
from scipy.sparse import coo_array

from cmbench.geometry.vectors import Floats, Indices
from cmbench.kernels import work as steps
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.multipliers import Multipliers, certify, homogeneous, measure_bound
from cmbench.proofs.relaxation.interior import longest_step

_MOST_STEPS = 80
# The relative duality gap at which the relaxation counts as solved.
_SOLVED = 1e-10
# The first mu is this many times what makes diag(mu) - Q diagonally dominant.
_START = 1.1
# A step goes this share of the way to the boundary. More is faster, until it jams there.
_STEP_SHARE = 0.95
# The share of the gap that a step aims to leave: at first, after a long step, after a short one.
_FIRST_CENTRING, _BOLD_CENTRING, _CAREFUL_CENTRING = 0.5, 0.1, 0.4
_LONG_STEP = 0.8


def near_hole(rows: Floats, hole: Floats) -> Indices:
    """Return the n vectors nearest to a hole, and the one most opposite to each."""
    n = rows.shape[1]
    nearest = np.argsort(-(rows @ hole))[:n]
    return np.union1d(nearest, (rows[nearest] @ rows.T).argmin(axis=1))


def bound_pairs(attempt: Attempt, pairs: Indices, hole: Floats, *, solve: bool) -> None:
    """Bound by these n pairs of opposite rows, which must be a basis.

    Unless `solve` is set, the multipliers are only guessed.
    """
    rows, n = attempt.rows, attempt.n
    labels = pairs.T.ravel()
    basis, constraints = rows[labels[:n]], homogeneous(rows[labels])
    edges = np.linalg.inv(basis)
    signs = np.where(basis @ hole < 0, -1.0, 1.0)
    own = np.arange(2 * n)
    for mu in _multipliers(edges.T @ edges, signs, attempt, solve):
        weights = coo_array((np.tile(mu, 2), (own, np.roll(own, n))))
        _report(certify(constraints, labels, weights), attempt)
        attempt.meter.charge(steps.PAIRS_BOUND, n)
        if attempt.done:
            return


def _report(found: Multipliers, attempt: Attempt) -> None:
    lower = measure_bound(found.rho, attempt.n)
    if lower > 0:
        attempt.prove(lower, lambda: {"rule": "relaxation", "tree": found.explain()})


def _multipliers(form: Floats, signs: Floats, attempt: Attempt, solve: bool) -> Iterator[Floats]:
    """Yield two guesses, then the optimum. `certify` finds the right scale for each."""
    form = form / np.abs(form).max()
    # If the bound is tight at these signs, complementarity leaves no other choice.
    yield np.maximum(signs * (form @ signs), 0.0)
    yield np.ones(len(form))
    if solve:
        yield _interior_point(form, attempt)


def _interior_point(form: Floats, attempt: Attempt) -> Floats:
    """Solve the max-cut relaxation (Helmberg, Rendl, Vanderbei and Wolkowicz, 1996)."""
    n = len(form)
    primal, mu = np.eye(n), _START * np.abs(form).sum(axis=1)
    centring = _FIRST_CENTRING
    for _ in range(_MOST_STEPS):
        slack = np.diag(mu) - form
        gap = float(np.sum(slack * primal))
        if gap < _SOLVED * mu.sum() or attempt.done:
            break
        try:
            inverse = np.linalg.inv(slack)
            target = centring * gap / n
            change = np.linalg.solve(inverse * primal, target * inverse.diagonal() - 1.0)
            move = target * inverse - primal - (inverse * change) @ primal
            move = (move + move.T) / 2
            room = longest_step(primal, move), longest_step(slack, np.diag(change))
        except LinAlgError:
            break
        lengths = [min(_STEP_SHARE * length, 1.0) for length in room]
        primal, mu = primal + lengths[0] * move, mu + lengths[1] * change
        centring = _BOLD_CENTRING if min(lengths) > _LONG_STEP else _CAREFUL_CENTRING
        attempt.meter.charge(steps.PAIRS_NEWTON, n)
    return np.asarray(mu)
