"""`cmbench profile`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cmbench.cli import options
from cmbench.errors import InputError, unknown_name

_GROUPS = ("family", "modifier", "n")


def profile(
    results: Annotated[list[Path], Argument(help="Results files, such as a run's shards.")],
    out: Annotated[Path, Option(help="The report's folder.")] = Path("report"),
    digits: Annotated[float, Option(help="Correct digits that count as solved.")] = 6,
    solver: Annotated[list[str] | None, Option(help="Only this solver; may be repeated.")] = None,
    dims: options.Dims = None,
    families: options.Families = None,
    group_by: Annotated[
        list[str] | None, Option(help="Add a profile for each family, modifier or n.")
    ] = None,
    common: Annotated[bool, Option("--common", help="Only tests that every solver ran.")] = False,
) -> None:
    """Draw accuracy, time and proof profiles, with tables and an HTML report."""
    from cmbench.cli.console import print_table, tell
    from cmbench.formats.results import mixed_versions
    from cmbench.formats.tables import read_results
    from cmbench.report import markup, profiles
    from cmbench.report.comparison import Selection, compare
    from cmbench.report.publish import publish

    if not 0 < digits <= 16:
        raise InputError(f"--digits must be above 0 and at most 16, not {digits:g}")
    for column in group_by or ():
        if column not in _GROUPS:
            raise InputError(unknown_name("--group-by column", column, _GROUPS))
    if out.is_file():
        raise InputError(f"{out}: this is a file; --out takes a folder")
    tables = [read_results(path) for path in results]
    selection = Selection(
        solver or (), options.dimensions(dims) or (), options.names(families) or (), common
    )
    comparison = compare(tables, digits, selection)
    figures = publish(comparison, tables, out, group_by or ())
    for note in comparison.notes:
        tell(f"note: {note}")
    if mixed := mixed_versions(
        one for table in tables for one in table.rows["cmbench_version"].unique()
    ):
        tell(
            f"note: these results mix runs by {mixed}, whose solvers may differ, and a curve may "
            "hold runs of each; the column cmbench_version tells them apart"
        )
    columns = ["curve", "tests", "solved", "proved", "failed", "skipped", "missing"]
    for has_known, tests in reversed(list(comparison.tests.groupby("has_known"))):
        against = "known value" if has_known else "unknown value, against the best found"
        print(f"Tests of {against}; solved means {digits:g} digits.")
        rows = markup.shown_rows(profiles.summary(comparison, tests)[columns])
        print_table(["solver", *columns[1:]], rows)
        print()
    print(f"Wrote {figures} figures and the tables to {out}. Open {out / 'report.html'}")
