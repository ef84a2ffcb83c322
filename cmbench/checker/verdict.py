"""What a certificate proves, and whether that answers the question that was asked."""

from collections.abc import Iterator
from dataclasses import dataclass

from cmbench.checker.guards import Refused, require
from cmbench.question import Question


@dataclass(frozen=True)
class Verdict:
    """The interval that a certificate proves. It unpacks as (lower_bound, value).

    Attributes
    ----------
    lower_bound
        At most the cosine measure, with all rounding allowed for.
    value
        At least the cosine measure less 6 (n + 4) 2^-53, and less 1e-12 within a subspace.
    rules
        The names of the rules that the proof uses.
    subspace_dimension
        That of the subspace to which the interval is relative, if there is one.
    normalize, opposites
        Whether it is for the vectors at unit length, and whether with their negatives. If the
        lengths are kept, the margins of `value` are in the certificate's unit of length.
    lose
        It is for the least measure left after so many vectors are removed.
    """

    lower_bound: float
    value: float
    rules: tuple[str, ...]
    subspace_dimension: int | None
    normalize: bool = True
    opposites: bool = False
    lose: int = 0

    def __iter__(self) -> Iterator[float]:
        return iter((self.lower_bound, self.value))


class Unstated(Refused):
    """The certificate is sound, but for a question that its reader has not stated.

    Attributes
    ----------
    names
        The parts of the question that were left out.
    verdict
        What it proves; None if a threshold was asked for, which that cannot answer.
    """

    def __init__(self, message: str, names: tuple[str, ...] = (), verdict: Verdict | None = None):
        self.args, self.names, self.verdict = (message,), names, verdict


def compare(verdict: Verdict, question: Question, n: int) -> None:
    """Refuse a verdict for a set in R^n, unless it answers the question."""
    unstated = {}
    if question.subspace is None and verdict.subspace_dimension not in (None, n):
        unstated["subspace"] = (
            f"only for a subspace of dimension {verdict.subspace_dimension}; "
            "state the one that you mean with subspace="
        )
    for name in ("normalize", "opposites", "lose"):
        own, wanted = getattr(verdict, name), getattr(question, name)
        if own != wanted:
            unstated[name] = f"for {name}={own}; state that if you mean it"
            plain = wanted == getattr(Question(), name)
            require(plain, f"it answers another question: it is for {name}={own}")
    threshold = question.at_least
    if unstated:
        message = f"it is {', and '.join(unstated.values())}"
        raise Unstated(message, tuple(unstated), verdict if threshold is None else None)
    reached = threshold is None or verdict.lower_bound >= threshold
    require(reached, f"it proves only {verdict.lower_bound!r}, not {threshold!r}")
