"""Writing a comparison's figures, tables and page into a folder."""

import base64
import io
import json
from collections.abc import Iterator, Sequence
from importlib.resources import files as package_files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

import cmbench
from cmbench.formats import files
from cmbench.formats.results import read_provenance
from cmbench.formats.tables import ResultTable
from cmbench.report import markup, profiles
from cmbench.report.comparison import Comparison
from cmbench.report.drawing import house_style
from cmbench.report.figures import charts

# Lists what the last report wrote, so that no figure of other results is left among the new ones.
_MANIFEST = ".cmbench-report.txt"


def publish(
    comparison: Comparison, sources: Sequence[ResultTable], out: Path, group_by: Sequence[str]
) -> int:
    """Write everything, and return the number of figures."""
    provenance = [(source.path.name, _condensed(source)) for source in sources]
    written: list[str] = []

    def write(name: str, content: bytes) -> None:
        with files.replacing(out / name) as file:
            file.write(content)
        written.append(name)

    tables, figures = [], []
    for name, caption, table in _tables(comparison, group_by):
        write(f"{name}.csv", markup.as_csv(table))
        write(f"{name}.md", markup.as_markdown(table).encode())
        write(f"{name}.tex", markup.as_latex(table).encode())
        columns = list(zip(table.columns, markup.is_numeric(table), strict=True))
        tables.append({"caption": caption, "columns": columns, "rows": markup.shown_rows(table)})
    with house_style():
        for chart in charts(comparison, group_by):
            box = chart.figure.get_tightbbox().padded(0.08)
            for kind, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
                image = io.BytesIO()
                chart.figure.savefig(image, format=kind, bbox_inches=box, metadata=metadata)
                write(f"{chart.name}.{kind}", image.getvalue())
            encoded = base64.b64encode(image.getvalue()).decode()
            figures.append({"name": chart.name, "caption": chart.caption, "png": encoded})
    template = package_files("cmbench.report").joinpath("page.html").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True).render(
        version=cmbench.__version__,
        digits=f"{comparison.digits:g}",
        notes=comparison.notes,
        tables=tables,
        figures=figures,
        provenance=provenance,
    )
    write("report.html", page.encode(errors="replace"))
    _remove_outdated(out, written)
    return len(figures)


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


def _condensed(source: ResultTable) -> list[dict[str, Any]]:
    if source.published:
        return [{"source": "Published by Hare and Sun (arXiv:2506.19723); not run here."}]
    return [
        {key: json.dumps(entry, indent=1, ensure_ascii=False) for key, entry in command.items()}
        for command in read_provenance(source.path)
    ]


def _remove_outdated(out: Path, written: list[str]) -> None:
    manifest = out / _MANIFEST
    earlier = manifest.read_text(errors="replace").split() if manifest.is_file() else []
    for name in set(earlier) - set(written):
        (out / Path(name).name).unlink(missing_ok=True)
    manifest.write_text("\n".join(written) + "\n")
