"""Writing a comparison's figures, tables and page into a folder."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from cmbench.formats import files
from cmbench.formats.tables import ResultTable
from cmbench.report import markup, profiles
from cmbench.report.comparison import Comparison
from cmbench.report.drawing import house_style
from cmbench.report.figures import charts
from cmbench.report.page import Page

# Lists what the last report wrote, so that no figure of other results is left among the new ones.
_MANIFEST = ".cmbench-report.txt"


def publish(
    comparison: Comparison, sources: Sequence[ResultTable], out: Path, group_by: Sequence[str]
) -> int:
    """Write everything, and return the number of figures."""
    page = Page(comparison, sources)
    written: list[str] = []

    def write(name: str, content: bytes) -> None:
        with files.replacing(out / name) as file:
            file.write(content)
        written.append(name)

    # The page opens with these as its ranked table, and need not repeat them.
    ranked = ["summary"] if comparison.tests["has_known"].any() else ["summary", "summary_unknown"]
    for name, caption, table in _tables(comparison, group_by):
        write(f"{name}.csv", markup.as_csv(table))
        write(f"{name}.md", markup.as_markdown(table).encode())
        write(f"{name}.tex", markup.as_latex(table).encode())
        if name not in ranked:
            page.add_table(name, caption, table)
    with house_style():
        for chart in charts(comparison, group_by):
            figure = chart.drawing.figure
            box = figure.get_tightbbox().padded(0.08)
            for kind, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
                image = io.BytesIO()
                figure.savefig(image, format=kind, bbox_inches=box, metadata=metadata)
                write(f"{chart.name}.{kind}", image.getvalue())
            page.add_chart(chart)
    write("report.html", page.render().encode(errors="replace"))
    _remove_outdated(out, written)
    return len(page.figures)


def _tables(
    comparison: Comparison, group_by: Sequence[str]
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    tests = comparison.tests
    known, unknown = tests[tests["has_known"]], tests[~tests["has_known"]]
    yield "summary", "Tests of known value", profiles.summary(comparison, known)
    if len(unknown):
        caption = "Tests of unknown value, against the best value found"
        yield "summary_unknown", caption, profiles.summary(comparison, unknown)
    for column in dict.fromkeys(["family", *group_by] if len(known) else []):
        caption = f"Tests of known value, by {column}"
        yield f"summary_by_{column}", caption, profiles.by_group(comparison, known, column)
    if len(ours := unknown[~unknown["published"]]):
        yield "intervals", "Sets of unknown value: the best interval", profiles.intervals(ours)


def _remove_outdated(out: Path, written: list[str]) -> None:
    manifest = out / _MANIFEST
    earlier = manifest.read_text(errors="replace").split() if manifest.is_file() else []
    for name in set(earlier) - set(written):
        (out / Path(name).name).unlink(missing_ok=True)
    manifest.write_text("\n".join(written) + "\n")
