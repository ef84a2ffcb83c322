"""Vectors from their inner products."""

import numpy as np

from cmbench.errors import InputError
from cmbench.formats.messages import Message
from cmbench.formats.readers.table import Table
from cmbench.geometry.vectors import EPS, Floats, finite_matrix

# A rank is evident if the eigenvalues fall by a gap to what the printed digits explain, or by a
# wide gap to the size of the negative ones, which can only be noise.
_GAP, _WIDE_GAP, _NOISE_SPREAD = 10, 1000, 4
_MOST_DECIMALS = 14
_CORNER = 200  # So many rows show how a table was printed.
_COARSE = 5e-3  # Entries so short are exact if they leave the table singular and semidefinite.
_SINGLE = 2.0**-22


def from_gram(products: Floats, dim: int | None, table: Table) -> Floats:
    """Return columns with these inner products, in as few dimensions as they allow."""
    cosines, lengths, rounding = _cosines(finite_matrix(products))
    values = _eigenvalues(cosines)
    rank = _rank(values, rounding, dim)
    if dim is None and rank == len(values) and values[-1] <= _explained(values, rounding):
        fact = "the Gram matrix was taken to have full rank, which may be due to its rounding"
        table.doubt(fact, "give its rank with {}", {"dim": "N"})
    vectors = _factor(cosines, rank)
    note = f"the Gram matrix was factored at rank {rank}"
    if np.abs(vectors.T @ vectors - cosines).max() > _explained(cosines):
        vectors = _factor(cosines, rank, vectors)
        misfit = np.abs(vectors.T @ vectors - cosines).max()
        note += f"; it is rounded, and the vectors' cosines differ from it by up to {misfit:.1e}"
    table.notes.append(note)
    return np.pad(vectors * lengths, ((0, (dim or rank) - rank), (0, 0)))


def is_gram(table: Floats) -> bool:
    """Whether the table is symmetric and semidefinite, but for its rounding."""
    try:
        cosines, _, rounding = _cosines(table)
    except InputError:
        return False
    values = _eigenvalues(cosines)
    return bool(-values[-1] <= max(_explained(values, rounding), values[0] / _WIDE_GAP))


def _eigenvalues(cosines: Floats) -> Floats:
    """Return them with the largest first."""
    return np.asarray(np.linalg.eigvalsh(cosines)[::-1], dtype=np.float64)


def _refusal(cause: str) -> InputError:
    fact = f"the table is no Gram matrix: {cause}"
    return InputError(Message(fact, "if it holds vectors, drop {}", {"gram": True}))


def _cosines(table: Floats) -> tuple[Floats, Floats, float]:
    """Return the table scaled to a unit diagonal, the lengths, and each cosine's rounding."""
    rows, columns = table.shape
    if rows != columns:
        raise _refusal(f"it is {rows} x {columns}, and not square")
    squares = table.diagonal()
    if squares.min() < 0 or not squares.any() or table[squares == 0].any():
        raise _refusal("its diagonal is not positive")
    lengths = np.sqrt(squares)
    divisors = np.where(squares > 0, lengths, lengths.max())
    with np.errstate(all="ignore"):
        cosines = table / divisors / divisors[:, None]
        rounding = float(_rounding(table) / divisors.min() ** 2)
    if not np.abs(cosines).max() < 2:
        raise _refusal("an entry is too large for the lengths on its diagonal")
    if np.abs(cosines - cosines.T).max() > min(2 * rounding, 0.02) + _SINGLE:
        raise _refusal("it is not symmetric")
    return (cosines + cosines.T) / 2, lengths, rounding


def _rounding(table: Floats) -> float:
    """Tell the error of printing from the largest entries, which have the fewest decimals."""
    sizes = np.abs(table[:_CORNER, :_CORNER])
    if not (sizes := sizes[np.abs(sizes - sizes.round()) > _SINGLE * sizes]).size:
        return 0.0
    large = sizes[sizes >= 10 ** np.floor(np.log10(sizes.max()))]
    single = float(sizes.max() * _SINGLE) if (sizes.astype(np.float32) == sizes).all() else 0.0
    for decimals in range(1, _MOST_DECIMALS + 1):
        if np.allclose(large.round(decimals), large, rtol=4 * EPS, atol=0):
            return max(0.5 * 10.0 ** -max(decimals, 2), single)  # 0.5 is meant exactly.
    return single


def _explained(values: Floats, rounding: float = 0) -> float:
    """Bound how far rounding and arithmetic can move an eigenvalue, by Weyl's inequality."""
    return (len(values) - 1) * rounding + 50 * EPS * len(values)


def _rank(values: Floats, rounding: float, dim: int | None) -> int:
    """Find the rank from the eigenvalues, which fall."""
    negative = max(-values[-1], 0)
    exact = abs(values[-1]) <= _explained(values) and rounding >= _COARSE and dim is None
    explained = _explained(values, 0 if exact else rounding)
    dropped = np.maximum(np.append(values[1:], 0), negative)  # The largest past each rank.
    evident = (dropped <= explained) & (values > _GAP * dropped)
    evident |= (dropped <= _NOISE_SPREAD * negative) & (values > _WIDE_GAP * dropped)
    rank = int(evident.argmax()) + 1
    above_noise = (values > max(_NOISE_SPREAD * negative, _explained(values))).sum()
    if dim is not None and not (evident.any() and rank <= dim > above_noise):
        rank = min(dim, len(values))
        if dropped[rank - 1] > explained or values[rank - 1] <= negative:
            fact = f"the table is no Gram matrix of rank {dim}"
            raise InputError(Message(fact, "mend or drop {}", {"dim": None}))
    elif negative > explained and not evident.any():
        raise _refusal("it is not positive semidefinite")
    elif not evident.any():
        fact = "the Gram matrix is rounded too coarsely to show its rank"
        raise InputError(Message(fact, "give more digits, or add {}", {"dim": "N"}))
    return rank


def _factor(cosines: Floats, rank: int, probes: Floats | None = None) -> Floats:
    """Cholesky's method with pivoting or, given `probes`, Nystrom's, which averages the noise.

    Without BLAS every machine gets the same bits, on which certificates and resumed runs depend.
    """
    rows, left = np.zeros((rank, len(cosines))), cosines.diagonal().copy()
    for at, done in enumerate(rows[:at] for at in range(rank)):
        if probes is None:
            pivot = left.argmax()
            row = cosines[pivot] - (done[:, pivot, None] * done).sum(axis=0)
            square = row[pivot]
        else:
            row = (probes[at, :, None] * cosines).sum(axis=0)
            row -= ((done * probes[at]).sum(axis=1)[:, None] * done).sum(axis=0)
            square = (row * probes[at]).sum()
        rows[at] = row / np.sqrt(square) if square > 0 else 0
        left -= rows[at] * rows[at]
    return rows
