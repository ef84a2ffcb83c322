"""Each rule of a proof gives a lower bound on m(D) = min over unit u of max_i d_i . u.

The rows d_i have length at most 1. Every bound allows for the rounding of the steps that check it,
by the standard model: a sum of n products is off by at most n U times the sum of their sizes.
"""

import hashlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmbench.checker.surface import enumerated_bound

Floats = NDArray[np.float64]
Step = dict[str, Any]

U = 2.0**-53


class Refused(Exception):
    """The certificate does not prove what it says."""


@dataclass(frozen=True)
class Verdict:
    """The interval that a certificate proves, the rules that it uses, and its subspace, if any."""

    lower_bound: float
    value: float
    rules: tuple[str, ...]
    subspace_dimension: int | None


def fingerprint(matrix: Floats) -> str:
    """Name a set by its shape and numbers, whatever file they came from."""
    data = np.ascontiguousarray(matrix + 0.0, dtype="<f8").tobytes()
    return hashlib.sha256(str(matrix.shape).encode() + data).hexdigest()


def check(matrix: Floats, certificate: Step) -> Verdict:
    """Check that lower_bound <= cm <= value for the columns of `matrix`, or raise `Refused`."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return _check(matrix, certificate)
    except (LookupError, TypeError, ValueError, ArithmeticError, RecursionError) as error:
        raise Refused(f"it is malformed ({type(error).__name__}: {error})") from None


def _check(matrix: Floats, certificate: Step) -> Verdict:
    _require(certificate["set"]["sha256"] == fingerprint(matrix), "it is for another set")
    n = len(matrix)
    rows = np.ldexp(matrix, -np.frexp(np.abs(matrix).max(axis=0))[1]).T
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    vector = _numbers(certificate["vector"], n)
    vector = vector / np.linalg.norm(vector)
    value, claimed = float(certificate["value"]), float(certificate["lower_bound"])
    reached = (rows @ vector).max()
    _require(abs(reached - value) <= 4 * (n + 4) * U, "its vector does not have its value")
    rules: set[str] = set()
    if subspace := certificate.get("subspace"):
        axes = _numbers(subspace["axes"], n, -1)
        inside = _numbers(subspace["coordinates"], len(rows), axes.shape[1])
        outside = np.linalg.norm(vector - axes @ (vector @ axes))
        _require(outside <= 1e-12, "its vector is not in its subspace")
        lower = _carried_over(_bound(inside, certificate["proof"], rules), rows, axes, inside)
    else:
        lower = _bound(rows, certificate["proof"], rules)
    # Normalising scaled each row by 1 + (n + 4)U at most, and then moved it by U.
    lower = max(lower - abs(lower) * (n + 4) * U - U, -1.0)
    _require(claimed <= lower, f"it claims the bound {claimed!r} but proves only {lower!r}")
    return Verdict(claimed, value, tuple(sorted(rules)), axes.shape[1] if subspace else None)


def _bound(rows: Floats, step: Step, rules: set[str]) -> float:
    (k, n), rule = rows.shape, step["rule"]
    _require(np.linalg.norm(rows, axis=1).max() <= 1 + 1e-9, "a vector is longer than 1")
    rules.add(rule)
    if rule == "subset":  # Fewer vectors leave larger holes.
        return _bound(rows[_indices(step["rows"], k)], step["proof"], rules)
    if rule == "hull":  # max_i d_i . u >= (w'D) . u >= -|w'D| for convex weights w.
        used = rows[_indices(step["rows"], k)]
        weights = _numbers(step["weights"], len(used))
        _require(weights.min() >= 0, "a weight is negative")
        weights = weights / math.fsum(weights)
        return float(-np.linalg.norm(weights @ used) * (1 + (n + 4) * U) - (len(used) + 2) * U)
    if rule == "blocks":
        return _blocks(rows, step["blocks"], rules)
    if rule == "relaxation":  # |x|^2 <= rho wherever Dx <= 1.
        return 1 / math.sqrt(_radius(np.column_stack([np.ones(k), -rows]), step["tree"]))
    _require(rule == "enumeration", f"it uses the unknown rule {rule!r}")
    return enumerated_bound(rows, float(step["bound"]))


def _blocks(rows: Floats, blocks: list[Step], rules: set[str]) -> float:
    """Over orthogonal blocks the polytope is a product, so the squared radii add."""
    k, n = rows.shape
    frame = np.hstack([_numbers(block["axes"], n, -1) for block in blocks])
    _require(frame.shape == (n, n), "its blocks do not fill the space")
    used, placed, radii, start = [], [], [], 0
    for block in blocks:
        used.append(_indices(block["rows"], k))
        width = len(block["axes"][0])
        inside = _numbers(block["coordinates"], len(used[-1]), width)
        placed.append(np.pad(inside, ((0, 0), (start, n - start - width))))
        radii.append(1 / _bound(inside, block["proof"], rules))
        _require(radii[-1] > 0, "a block has no positive bound")
        start += width
    return _carried_over(
        1 / math.hypot(*radii), rows[np.concatenate(used)], frame, np.vstack(placed)
    )


def _carried_over(lower: float, rows: Floats, axes: Floats, coordinates: Floats) -> float:
    """Carry a bound for `coordinates` over to the rows that they stand for, in the axes' span."""
    n, m = axes.shape
    skew = float(np.linalg.norm(axes.T @ axes - np.eye(m))) + 2 * (n + 4) * m * U
    _require(skew < 1e-6, "its axes are not orthonormal")
    # On a grid of 2^-26 the main product is exact; what is left of it is tiny, as is its error.
    grid_rows, grid_axes = np.rint(rows * 2**26) / 2**26, np.rint(axes * 2**26) / 2**26
    error = (
        grid_rows @ grid_axes
        - coordinates
        + (rows - grid_rows) @ axes
        + grid_rows @ (axes - grid_axes)
    )
    moved = float(np.linalg.norm(error, axis=1).max()) * (1 + 1e-6) + 2**-24 * (n + 4) * n * U
    return float(lower - moved - abs(lower - moved) * skew)


def _radius(slacks: Floats, node: Step) -> float:
    """Bound |x|^2 on the region slacks @ (1, x) >= 0."""
    count, size = slacks.shape
    if "normal" in node:
        split = np.append(_numbers([node["threshold"]], 1), -_numbers(node["normal"], size - 1))
        below, above = np.vstack([slacks, split]), np.vstack([slacks, -split])
        return max(_radius(below, node["below"]), _radius(above, node["above"]))
    pairs = np.array([_indices(node["first"], count), _indices(node["second"], count)])
    used, places = np.unique(pairs, return_inverse=True)
    a, weights = slacks[used], np.zeros((len(used), len(used)))
    weights[tuple(places.reshape(2, -1))] = _numbers(node["multipliers"], pairs.shape[1])
    weights += weights.T
    rho = float(node["rho"])
    _require(weights.min() >= 0 and rho > 0, "a multiplier is negative")
    # If this is positive semidefinite, rho - |x|^2 >= sum of N_ij slack_i slack_j >= 0.
    objective = np.diag(np.append(rho, -np.ones(size - 1)))
    form = objective - a.T @ weights @ a
    sizes = np.abs(objective) + np.abs(a).T @ weights @ np.abs(a)
    units = np.outer(*[np.sqrt(sizes.diagonal())] * 2)
    # Gershgorin's bound on the error of forming it, and Demmel's on that of Cholesky's method.
    doubt = (2 * len(used) + 8) * U * (sizes / units).sum(axis=1) + 2 * (size + 1) ** 2 * U
    try:
        factor = np.linalg.cholesky(form / units - np.diag(doubt))
    except np.linalg.LinAlgError:
        raise Refused("its multipliers do not give a positive semidefinite matrix") from None
    _require(np.isfinite(factor).all(), "its multipliers overflow")
    return rho


def _numbers(given: Any, *shape: int) -> Floats:
    array = np.array(given, dtype=np.float64)
    fits = array.ndim == len(shape) and all(
        wanted in (-1, found) for wanted, found in zip(shape, array.shape, strict=True)
    )
    _require(fits and np.isfinite(array).all(), "an array has the wrong shape or is not finite")
    return array


def _indices(given: Any, count: int) -> NDArray[np.int64]:
    array = np.array(given)
    whole = array.ndim == 1 and array.dtype.kind == "i"
    _require(whole and array.min() >= 0 and array.max() < count, "an index is out of range")
    return array


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise Refused(fault)
