"""Checking a certificate from Python. No solver or compiled kernel is loaded."""

import os
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from cmbench.checker import Refused, Verdict, check
from cmbench.errors import InputError
from cmbench.formats.certificates import read_certificate, unseal
from cmbench.geometry.problem import checked_set
from cmbench.question import as_float, asked

Certificate = dict[str, Any] | str | os.PathLike[str]


def verify(
    S: ArrayLike,
    certificate: Certificate | None,
    subspace: ArrayLike | None = None,
    *,
    at_least: float | None = None,
    normalize: bool = True,
    opposites: bool = False,
    lose: int = 0,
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
    normalize, opposites, lose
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
        If the certificate does not prove its interval for this set and question. It is an
        `InputError` if an argument cannot be used at all.

    Examples
    --------
    >>> import cmbench
    >>> S = [[1, 0, -1, 0], [0, 1, 0, -1]]
    >>> lower, value = cmbench.verify(S, cmbench.cosine_measure(S).certificate)
    >>> round(lower, 6), round(value, 6)
    (0.707107, 0.707107)
    """
    question = asked(subspace, at_least, normalize, opposites, lose)
    matrix, seconds = checked_set(S, question), checking_time(time_limit)
    try:  # A script reads no warning, so here the certificate may never choose the question.
        return check(matrix, _content(certificate), question, seconds)
    except Refused as fault:
        raise Refused(f"the certificate is refused: {fault}") from None


def checking_time(time_limit: float) -> float:
    """Return the seconds that a check may take, or say why they cannot be used."""
    if not (seconds := as_float(time_limit)) > 0:
        raise InputError(f"time_limit must be a number of seconds above 0, not {time_limit!r}")
    return seconds


def _content(certificate: Certificate | None) -> dict[str, Any]:
    if certificate is None:
        raise InputError("there is no certificate; only the solver `auto` gives one")
    if isinstance(certificate, str | os.PathLike):
        return read_certificate(Path(certificate))
    return unseal(certificate)
