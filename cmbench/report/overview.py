"""What the page says first, and its tables, cut down to the columns that tell something."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cmbench.report import markup, profiles, wording
from cmbench.report.comparison import Comparison

_SETTINGS = ["solver", "digits", "threads", "time_limit"]
_MISHAPS = ("failed", "skipped", "missing")
_HEADINGS = {
    "curve": "solver",
    "median_seconds": "median seconds",
    "max_seconds": "most seconds",
    "lower_bound": "lower bound",
}


class PageTable(NamedTuple):
    """`columns` pairs a heading with whether it holds numbers; `rows`, a curve with its cells."""

    columns: list[tuple[str, bool]]
    rows: list[tuple[str | None, list[str]]]
    remark: str


class Overview(NamedTuple):
    """The answer in a sentence, the settings behind it, and the ranked table."""

    verdict: str
    settings: list[str]
    table: PageTable


def overview(comparison: Comparison) -> Overview:
    """Rank on the tests of known value or, if there are none, on the others."""
    tests = comparison.tests
    known = bool(tests["has_known"].any())
    tests = tests[tests["has_known"] == known]
    ranked = profiles.ranking(comparison, tests)
    sources = [part for _, part in tests.groupby("published")]
    first = ranked[ranked["curve"].isin(sources[0]["curve"])]
    verdict = _verdict(first, sources[0]["test"].nunique(), comparison.digits)
    return Overview(verdict, [_settings(comparison, part) for part in sources], for_page(ranked))


def _verdict(ranked: pd.DataFrame, offered: int, digits: float) -> str:
    best = ranked.iloc[0]
    goal = f"to {wording.counted(digits, 'digit')}"
    if not best["solved"]:
        return f"No test is solved {goal}."
    feat = f"solves {best['solved']:,} of {wording.counted(offered, 'test')} {goal}"
    if pd.notna(best["proved"]) and best["proved"]:
        feat += f" and proves {best['proved']:,}"
    if (leaders := (ranked["rank"] == best["rank"]).sum()) > 1:
        return f"{leaders} solvers share first place: each {feat}."
    return f"{best['curve']} {'ranks first: it ' if len(ranked) > 1 else ''}{feat}."


def _settings(comparison: Comparison, tests: pd.DataFrame) -> str:
    """State what one source's curves share. What they do not share is in their names."""
    count, sets = (wording.counted(tests[noun].nunique(), noun) for noun in ("test", "set"))
    known = tests["has_known"].all()
    kind = "known value" if known else "unknown value, against the best found"
    parts = [f"{count} on {sets} of {kind}"]
    if tests["n"].notna().any():
        least, most = tests["n"].min(), tests["n"].max()
        parts.append(f"n = {least:g}" + (f" to {most:g}" if most > least else ""))
    curves = comparison.curves.loc[tests["curve"].unique()]
    if len(limits := curves["time_limit"].unique()) == 1:
        parts.append(("limit " if np.isfinite(limits[0]) else "") + wording.limit(limits[0]))
    if len(threads := curves["threads"].unique()) == 1:
        parts.append(wording.threads(threads[0]))
    return ("Published: " if tests["published"].all() else "") + " · ".join(parts)


def for_page(table: pd.DataFrame) -> PageTable:
    """Name each solver once, and turn the counts that never vary into a remark."""
    if "curve" not in table:
        return _as_shown(table, [None] * len(table), "")
    table = table.drop(columns=_SETTINGS, errors="ignore").dropna(axis="columns", how="all")
    table.insert(int(table.columns[0] != "tests"), "curve", table.pop("curve"))
    remarks = []
    if table["tests"].nunique() == 1:
        remarks.append(f"Each row has {wording.counted(table.pop('tests').iloc[0], 'test')}.")
    if absent := [column for column in _MISHAPS if not table[column].any()]:
        *others, last = absent
        remarks.append(f"No test is {', '.join(others)}{' or ' if others else ''}{last}.")
    return _as_shown(table.drop(columns=absent), list(table["curve"]), " ".join(remarks))


def _as_shown(table: pd.DataFrame, curves: list[str | None], remark: str) -> PageTable:
    headings = [_HEADINGS.get(column, column) for column in table.columns]
    columns = list(zip(headings, markup.is_numeric(table), strict=True))
    rows = markup.shown_rows(table.replace("", "(none)"))
    return PageTable(columns, list(zip(curves, rows, strict=True)), remark)
