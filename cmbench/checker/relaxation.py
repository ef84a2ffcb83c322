"""If |x|^2 <= rho wherever Dx <= 1, then m(D) >= 1 / sqrt(rho).

A region is A(1, x) >= 0, where A has the rows (1, -d_i) and one for each split above it.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from cmbench.checker.context import Context
from cmbench.checker.guards import (
    LARGEST,
    Floats,
    Refused,
    Step,
    U,
    indices,
    number,
    numbers,
    require,
)


def bound(rows: Floats, step: Step, context: Context) -> float:
    """Return the bound of the worst leaf of the tree of splits."""
    k, n = rows.shape
    slacks = np.column_stack([np.ones(k), -rows])
    worst, pending = 0.0, [(step["tree"], np.empty((0, n + 1)))]
    while pending:
        context.tick()
        node, splits = pending.pop()
        if "normal" in node:
            split = np.append(number(node["threshold"]), -numbers(node["normal"], n))
            pending.append((node["below"], np.vstack([splits, split])))
            pending.append((node["above"], np.vstack([splits, -split])))
        else:
            worst = max(worst, _squared_radius(np.vstack([slacks, splits]), node))
    return (1 - 4 * U) / math.sqrt(worst)


def _squared_radius(slacks: Floats, leaf: Step) -> float:
    """Return the leaf's rho, once it is shown that |x|^2 <= rho where slacks @ (1, x) >= 0."""
    count, size = slacks.shape
    first, second = indices(leaf["first"], count), indices(leaf["second"], count)
    require(len(first) == len(second), "its multipliers' indices do not pair up")
    multipliers, rho = numbers(leaf["multipliers"], len(first)), number(leaf["rho"])
    require(multipliers.min() >= 0, "a multiplier is negative")
    require(rho >= 1 / LARGEST, "a squared radius is not positive")
    used, places = np.unique(np.append(first, second), return_inverse=True)
    # Sparse, or a short list of multipliers could ask for a huge matrix.
    down, across = np.split(places, 2)
    half = csr_array((multipliers, (down, across)), shape=(len(used), len(used)))
    a, weights = slacks[used], half + half.T
    # If this is positive semidefinite, rho - |x|^2 >= sum of N_ij slack_i slack_j >= 0.
    objective = np.diag(np.append(rho, -np.ones(size - 1)))
    form = objective - a.T @ (weights @ a)
    sizes = np.abs(objective) + np.abs(a).T @ (weights @ np.abs(a))
    scale = np.sqrt(sizes.diagonal())
    units = np.outer(scale, scale)
    # Gershgorin's bound on the error of forming it, and Demmel's on that of Cholesky's method.
    doubt = (2 * len(used) + 8) * U * (sizes / units).sum(axis=1) + 2 * (size + 1) ** 2 * U
    try:
        factor = np.linalg.cholesky(form / units - np.diag(doubt))
    except np.linalg.LinAlgError:
        raise Refused("its multipliers do not give a positive semidefinite matrix") from None
    require(np.isfinite(factor).all(), "its multipliers overflow")
    return rho
