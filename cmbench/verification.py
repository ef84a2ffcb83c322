"""Checking a certificate from Python. No solver or compiled kernel is loaded."""

import os
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cmbench.checker import Refused, Verdict, check
from cmbench.errors import InputError
from cmbench.formats.certificates import read_certificate, unseal
from cmbench.geometry.question import check_threshold, checked_set
from cmbench.geometry.subspace import subspace_axes
from cmbench.geometry.vectors import Floats

Certificate = dict[str, Any] | str | os.PathLike[str]


def verify(
    S: ArrayLike,
    certificate: Certificate | None,
    subspace: ArrayLike | None = None,
    *,
    at_least: float | None = None,
    normalize: bool = True,
    opposites: bool = False,
    time_limit: float = 3600.0,
) -> Verdict:
    """Check a certificate, without the solvers, and return the interval that it proves.

    Parameters
    ----------
    S
        n x k, exactly as it was measured.
    certificate
        A `Result.certificate`, or the path of a file from `measure --certificate`.
    subspace
        n x m. The certificate must be for the span of its columns; without it, for all of R^n.
    at_least
        The certificate must prove a lower bound of at least this.
    normalize, opposites
        The question, as for `cosine_measure`. The certificate must be for the same one.
    time_limit
        Seconds, after which the certificate is refused; `math.inf` for none.

    Returns
    -------
    Verdict
        It has `lower_bound` and `value`, and unpacks as that pair.

    Raises
    ------
    CmbenchError
        If the certificate does not prove its interval for this set and subspace. It is an
        `InputError` if an argument cannot be used at all.

    Examples
    --------
    >>> import cmbench
    >>> S = [[1, 0, -1, 0], [0, 1, 0, -1]]
    >>> lower, value = cmbench.verify(S, cmbench.cosine_measure(S).certificate)
    >>> round(lower, 6), round(value, 6)
    (0.707107, 0.707107)
    """
    matrix = checked_set(S, normalize, opposites)
    check_threshold(at_least)
    spanning = checked_settings(len(matrix), subspace, time_limit)
    try:
        verdict = check(matrix, _content(certificate), spanning, time_limit)
    except Refused as fault:
        raise Refused(f"the certificate is refused: {fault}") from None
    # A script reads no warning, so here the certificate may never choose the question.
    if subspace is None and verdict.subspace_dimension not in (None, len(matrix)):
        raise Refused(
            f"the certificate is only for a subspace of dimension {verdict.subspace_dimension}; "
            "state the one that you mean with subspace="
        )
    for name, asked in (("normalize", normalize), ("opposites", opposites)):
        if getattr(verdict, name) != asked:
            raise Refused(f"the certificate is for {name}={not asked}; state that if you mean it")
    if at_least is not None and verdict.lower_bound < at_least:
        raise Refused(f"the certificate proves only {verdict.lower_bound!r}, not {at_least!r}")
    return verdict


def checked_settings(n: int, subspace: ArrayLike | None, time_limit: float) -> Floats | None:
    """Refuse a time limit or a subspace that cannot be used. Return the subspace as a matrix."""
    if not (isinstance(time_limit, Real) and time_limit > 0):
        raise InputError(f"time_limit must be a number of seconds above 0, not {time_limit!r}")
    if subspace is None:
        return None
    subspace_axes(subspace, n)  # Only for its complaints; the checker finds its own.
    return np.asarray(subspace, dtype=np.float64).reshape(n, -1)


def _content(certificate: Certificate | None) -> dict[str, Any]:
    if certificate is None:
        raise InputError("there is no certificate; only the solver `auto` gives one")
    if isinstance(certificate, str | os.PathLike):
        return read_certificate(Path(certificate))
    return unseal(certificate)
