"""`cmbench verify`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from cmbench.cli.options import Vectors


def verify(
    file: Annotated[Path, Argument(help="The set, or - for standard input.")],
    certificate: Annotated[Path, Argument(help="Written by `measure --certificate`.")],
    vectors: Vectors = None,
    subspace: Annotated[Path | None, Option(help="It must be for its columns' span.")] = None,
    time_limit: Annotated[float, Option(help="Seconds, after which it is refused.")] = 3600.0,
) -> None:
    """Check a certificate against a set, without the solvers."""
    from cmbench.checker import Refused
    from cmbench.cli.console import tell
    from cmbench.formats.sets import read_set, read_subspace
    from cmbench.geometry.vectors import relative_gap
    from cmbench.verification import verdict_on

    found = read_set(file, vectors and vectors.value)
    for note in found.notes:
        tell(f"note: {file}: {note}")
    spanning = None if subspace is None else read_subspace(subspace, len(found.matrix))
    print(found.description)
    try:
        verdict = verdict_on(found.matrix, certificate, spanning, time_limit)
    except Refused as fault:
        tell(f"refused: {certificate}: {fault}")
        raise Exit(1) from None
    lower, value = verdict
    if verdict.subspace_dimension is None:
        print(f"verified: {lower!r} <= cosine measure <= {value!r}")
    else:
        whose = "the certificate's own" if subspace is None else "the given"
        if subspace is None:
            tell(
                f"warning: {certificate} chose a subspace, and its bound need not hold in the "
                "whole space; state the subspace that you mean with --subspace"
            )
        print(
            f"verified only within {whose} subspace, of dimension {verdict.subspace_dimension}: "
            f"{lower!r} <= measure within the subspace <= {value!r}"
        )
    print(f"gap {relative_gap(value, lower):.2g}; proof by {', '.join(verdict.rules)}")
    if "enumeration" in verdict.rules:
        print("The enumeration was repeated here.")
