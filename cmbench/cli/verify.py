"""`cmbench verify`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from cmbench.cli.options import Vectors


def verify(
    file: Annotated[Path, Argument(help="The set, or - for standard input.")],
    certificate: Annotated[Path, Argument(help="Written by `measure --certificate`.")],
    vectors: Vectors = None,
) -> None:
    """Check a certificate against a set, without the solvers."""
    from cmbench.checker import Refused, check
    from cmbench.cli.console import tell
    from cmbench.formats.certificates import read_certificate
    from cmbench.formats.sets import read_set
    from cmbench.geometry.vectors import relative_gap

    found = read_set(file, vectors and vectors.value)
    for note in found.notes:
        tell(f"note: {file}: {note}")
    print(found.description)
    try:
        verdict = check(found.matrix, read_certificate(certificate))
    except Refused as fault:
        tell(f"refused: {certificate}: {fault}")
        raise Exit(1) from None
    if verdict.subspace_dimension is not None:
        print(f"relative to the certificate's subspace, of dimension {verdict.subspace_dimension}")
    gap = relative_gap(verdict.value, verdict.lower_bound)
    print(f"verified: {verdict.lower_bound!r} <= cosine measure <= {verdict.value!r}")
    print(f"gap {gap:.2g}; proof by {', '.join(verdict.rules)}")
    if "enumeration" in verdict.rules:
        print("The enumeration was repeated here.")
