"""`cmbench verify`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from cmbench.cli import options
from cmbench.formats.options import ReadOptions

if TYPE_CHECKING:
    from cmbench.checker import Verdict

_FLAGS = {"normalize": "--no-normalize"}


@options.with_reading_flags
def verify(
    file: Annotated[Path, Argument(help="The set, or - for standard input.")],
    certificate: Annotated[Path, Argument(help="Written by `measure --certificate`.")],
    *,
    reading: ReadOptions,
    subspace: Annotated[Path | None, Option(help="It must be for its columns' span.")] = None,
    at_least: Annotated[float | None, Option(help="It must prove this bound.")] = None,
    normalize: options.Normalize = True,
    opposites: options.Opposites = False,
    lose: options.Lose = 0,
    time_limit: Annotated[float, Option(help="Seconds, after which it is refused.")] = 3600.0,
) -> None:
    """Check a certificate against a set, without the solvers."""
    from cmbench.checker import Refused, Unstated, check
    from cmbench.cli.console import tell
    from cmbench.formats.certificates import read_certificate
    from cmbench.question import asked
    from cmbench.verification import checking_time

    try:
        content = read_certificate(certificate)
        keep_zeros = content.get("normalize") is False
        as_given = not content.get("opposites") and content.get("subspace") is None
        found = options.load_set(file, reading, keep_zeros=keep_zeros, as_given=as_given)
        spanning = options.load_subspace(subspace, len(found.matrix))
        question = asked(spanning, at_least, normalize, opposites, lose)
        question.check_shape(*found.matrix.shape)
        seconds = checking_time(time_limit)
        print(found.description)
        verdict = check(found.matrix, content, question, seconds)
    except Unstated as fault:
        flags = " and ".join(_FLAGS.get(name, f"--{name}") for name in fault.names)
        if fault.verdict is None:
            tell(f"refused: {certificate}: it answers another question; add {flags} if you mean it")
            raise Exit(1) from None
        verdict = fault.verdict
        tell(
            f"warning: {certificate} chose its own question, and its bound need not hold for the "
            f"set's cosine measure; state the question that you mean with {flags}"
        )
    except Refused as fault:
        tell(f"refused: {certificate}: {fault}")
        raise Exit(1) from None
    _print_verdict(verdict, "the certificate's own" if subspace is None else "the given")


def _print_verdict(verdict: "Verdict", whose_subspace: str) -> None:
    from cmbench.geometry.vectors import relative_gap

    lower, value = verdict
    limits, name = [], "cosine measure" if verdict.normalize else "inradius"
    if not verdict.normalize:
        limits.append("with the lengths kept")
    if verdict.opposites:
        limits.append("with the opposites added")
        name = f"{name.removeprefix('cosine ')} with opposites"
    if verdict.subspace_dimension is not None:
        limits.append(
            f"within {whose_subspace} subspace, of dimension {verdict.subspace_dimension}"
        )
        name = f"{name.removeprefix('cosine ')} within the subspace"
    if verdict.lose:
        limits.append(f"with any {verdict.lose} of the vectors lost")
        name = f"least {name.removeprefix('cosine ')} that is left"
    only = f" only {', '.join(limits)}" if limits else ""
    print(f"verified{only}: {lower!r} <= {name} <= {value!r}")
    unit = 1.0 if verdict.normalize else max(abs(lower), abs(value), 1e-300)
    print(
        f"gap {relative_gap(value / unit, lower / unit):.2g}; proof by {', '.join(verdict.rules)}"
    )
    if verdict.normalize:
        least, most = (math.degrees(math.acos(min(max(end, -1), 1))) for end in (value, lower))
        print(f"angle from {least:.7f} to {most:.7f} degrees")
    if "enumeration" in verdict.rules:
        print("The enumeration was repeated here.")
