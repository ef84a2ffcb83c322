"""Result tables, reduced to one row for each curve and test.

A curve is a solver with its options, threads and limit. A test is a set in one rotation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cmbench.errors import InputError, unknown_name
from cmbench.formats.results import FAILURES, read_traces
from cmbench.formats.tables import ResultTable
from cmbench.geometry.vectors import ZERO
from cmbench.report import wording
from cmbench.report.styles import USUAL_ORDER

PUBLISHED_RESOLUTION = 1e-6

# The authors' folder δ_1_3n holds δ = 2/(3n).
_OUR_MODIFIERS = {"δ_0": "delta=0", "δ_1_2n": "delta=1_2n", "δ_1_3n": "delta=2_3n"}
_CURVE = ["solver", "options", "threads", "time_limit", "published"]
_IF_EMPTY = {
    "time_limit": "a curve of their own",
    "threads": "a curve of their own",
    "rotation": "other tests than those with one",
    "n": "left out of the figures by dimension",
    "k": "left out of the winners",
}


@dataclass(frozen=True)
class Selection:
    """Which runs to compare. `common` keeps only the tests that every curve ran."""

    solvers: Sequence[str] = ()
    dims: Sequence[int] = ()
    families: Sequence[str] = ()
    common: bool = False


@dataclass(frozen=True, eq=False)
class Comparison:
    """`tests` has a row per curve and test; `curves` is indexed by the curves' labels."""

    tests: pd.DataFrame
    curves: pd.DataFrame
    digits: float
    notes: list[str]


def compare(tables: Sequence[ResultTable], digits: float, selection: Selection) -> Comparison:
    """Average the repeats' values, then count correct digits, as Hare and Sun do."""
    notes = [note for table in tables for note in table.notes]
    runs = pd.concat(
        [table.rows.assign(published=table.published, file=at) for at, table in enumerate(tables)],
        ignore_index=True,
    )
    if runs.empty:
        raise InputError(f"{tables[0].path}: it holds no runs yet; add some with `cmbench run`")
    runs = _identified(runs)
    runs = _select(_with_references(runs, notes), selection)
    runs = _without_duplicates(_labelled(runs, tables), notes)
    _note_empty_cells(runs, notes)
    runs["seconds"] = _seconds_to_solve(runs, tables, digits, notes)
    tests = _average_repeats(runs, digits)
    if selection.common:
        tests = _common_only(tests, notes)
    if tests["published"].any():
        notes.append(
            "Published values have six decimals, so each counts for at most log10(value / 1e-6) "
            "digits, about 3 to 5. Their sets and rotations are their own, and they give no times "
            "or proofs. An empty cell, or a 10, counts as a run without an answer."
        )
    curves = _in_order(runs.drop_duplicates("curve").set_index("curve")[_CURVE])
    places = curves.index.get_indexer(pd.Index(tests["curve"]))
    return Comparison(tests.iloc[np.argsort(places, kind="stable")], curves, digits, notes)


def _in_order(curves: pd.DataFrame) -> pd.DataFrame:
    """Order the curves, and so their styles, whichever run happened to finish first."""
    places = {solver: place for place, solver in enumerate(USUAL_ORDER)}
    curves = curves.assign(place=curves["solver"].map(places))
    keys = ["published", "place", "solver", "threads", "options", "time_limit", "curve"]
    return curves.sort_values(keys)[_CURVE]


def _identified(runs: pd.DataFrame) -> pd.DataFrame:
    runs["modifier"] = runs["modifier"].replace(_OUR_MODIFIERS)
    runs["value"] = runs["value"].where(np.isfinite(runs["value"]))
    # Sets of one name but other content, and rotations from another seed, are other tests.
    ours = runs["set_id"] != ""
    marks = runs.assign(set_id=runs["set_id"].where(ours), seed=runs["seed"].where(ours))
    by_name = marks.groupby(["published", "instance"])
    for mark in ("set_id", "seed"):
        marks[mark] = marks[mark].where(by_name[mark].transform("nunique") > 1)
    runs["set"] = marks.groupby(["published", "instance", "set_id"], dropna=False).ngroup()
    marks["set"] = runs["set"]
    runs["test"] = marks.groupby(["set", "seed", "rotation"], dropna=False).ngroup()
    return runs


def _with_references(runs: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Give each run the value to be judged against, before any filter hides a better solver."""
    best = runs.groupby("set")["value"].transform("min")
    runs["has_known"] = runs.groupby("set")["known"].transform("count") > 0
    runs["reference"] = runs.groupby("set")["known"].transform("first").fillna(best)
    runs["best"] = best
    allowance = 1e-9 * best.abs() + 1e-13
    false = (runs["lower_bound"] > best + allowance) & (runs["status"] != "invalid")
    if false.any():
        runs.loc[false, "status"] = "invalid"
        notes.append(
            f"{false.sum()} runs claim a bound above the value of another run's vector, and count "
            f"as invalid; the first is {_name(runs[false])}."
        )
    beaten = ~runs["published"] & (runs["value"] < runs["known"] - allowance)
    if beaten.any():
        notes.append(
            f"WARNING: {beaten.sum()} runs beat their set's known value, so that value is wrong; "
            f"the first is {_name(runs[beaten])}."
        )
    return runs


def _note_empty_cells(runs: pd.DataFrame, notes: list[str]) -> None:
    ours = runs[~runs["published"]]
    for column, effect in _IF_EMPTY.items():
        empty = ours[column].isna()
        if empty.any() and not empty.all():
            notes.append(
                f"`{column}` is empty in {wording.counted(empty.sum(), 'row')}, first for "
                f"{_name(ours[empty])}. Such rows are {effect}; fill it in to join the rest."
            )


def _name(runs: pd.DataFrame) -> str:
    return f"{runs['solver'].iloc[0]} on {runs['instance'].iloc[0]}"


def _select(runs: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    for column, wanted in (("solver", selection.solvers), ("family", selection.families)):
        present = list(runs[column].unique())
        for name in wanted:
            if name not in present:
                raise InputError(unknown_name(column, name, present))
        runs = runs[runs[column].isin(wanted)] if wanted else runs
    runs = runs[runs["n"].isin(selection.dims)] if selection.dims else runs
    if runs.empty:
        raise InputError("no run passes those filters; widen --solver, --dims or --families")
    return runs


def _labelled(runs: pd.DataFrame, tables: Sequence[ResultTable]) -> pd.DataFrame:
    number = runs.groupby(_CURVE, dropna=False, sort=False).ngroup()
    # Files that did the same run under different settings, or with an edited solver, stay apart.
    kinds = runs["run_id"].groupby([number, runs["test"], runs["repeat"]], dropna=False)
    clash = (kinds.transform("nunique") > 1).groupby(number).transform("any")
    runs = runs.assign(apart=runs["file"].where(clash, -1))
    number = runs.groupby([*_CURVE, "apart"], dropna=False, sort=False).ngroup()
    curves = runs[~number.duplicated()]
    ours, labels = curves[~curves["published"]], list[str]()
    for curve in curves.to_dict("records"):
        parts = [curve["solver"]]
        if not curve["published"]:
            if ours["threads"].nunique(dropna=False) > 1:
                parts.append(wording.threads(curve["threads"]))
            if ours["time_limit"].nunique(dropna=False) > 1:
                parts.append(wording.limit(curve["time_limit"]))
            if ours.loc[ours["solver"] == curve["solver"], "options"].nunique() > 1:
                parts.append(curve["options"] or "no options")
            if curve["apart"] >= 0:
                parts.append(tables[curve["apart"]].path.name)
        label = ", ".join(parts) + (" (published)" if curve["published"] else "")
        labels.append(f"{label} #{len(labels) + 1}" if label in labels else label)
    return runs.assign(curve=np.array(labels, dtype=object)[number.to_numpy()])


def _without_duplicates(runs: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    ordered = runs.iloc[np.argsort(runs["status"].isin(FAILURES).to_numpy(), kind="stable")]
    again = ordered.duplicated(["curve", "test", "repeat"])
    if again.any():
        notes.append(f"{again.sum()} rows repeat a run that another row holds, and count once.")
    return ordered[~again].sort_index()


def _relative_error(values: pd.Series, references: pd.Series) -> pd.Series:
    size = references.abs()
    return (values - references).abs() / size.where(size > ZERO, 1.0)


def _seconds_to_solve(
    runs: pd.DataFrame, tables: Sequence[ResultTable], digits: float, notes: list[str]
) -> pd.Series:
    """When each run first had `digits` correct digits; infinity if it never did."""
    tolerance = 10.0**-digits
    solved = _relative_error(runs["value"], runs["reference"]) <= tolerance
    solved &= ~runs["published"] & (runs["status"] != "invalid")
    seconds = runs["time_to_best"].fillna(runs["wall_time"]).where(solved, math.inf)
    untraced = 0
    for at, table in enumerate(tables):
        traces = read_traces(table.path)
        own = runs[solved & (runs["file"] == at)]
        times = []
        for run_id, reference, fallback in zip(
            own["run_id"], own["reference"], seconds[own.index], strict=True
        ):
            target = reference + tolerance * (abs(reference) if abs(reference) > ZERO else 1.0)
            reached = [t for t, v, _ in traces.get(run_id, ()) if v is not None and v <= target]
            untraced += not reached and not math.isnan(fallback)
            times.append(reached[0] if reached else fallback)
        seconds[own.index] = np.array(times, dtype=np.float64)
    if untraced:
        notes.append(
            f"{untraced} solved runs have no trace beside their results, so `time_to_best` stands "
            "in for their time to solve, which it can only overstate."
        )
    if untimed := seconds.isna().sum():
        notes.append(
            f"There is no trace, `time_to_best` or `wall_time` for "
            f"{wording.counted(untimed, 'solved run')}; a test with no time at all counts as "
            "unsolved in the figures of time."
        )
    return seconds


def _average_repeats(runs: pd.DataFrame, digits: float) -> pd.DataFrame:
    ran = runs["status"] != "skipped"
    usable = runs["value"].notna() & (runs["status"] != "invalid")
    size = runs["value"].abs()
    gap = (runs["value"] - runs["lower_bound"]).clip(lower=0) / size.where(size > ZERO, 1.0)
    runs = runs.assign(
        ran=ran,
        unanswered=ran & ~usable,
        unproved=ran & (runs["status"] != "optimal"),
        failed=ran & (runs["status"].isin(FAILURES) | ~usable),
        value=runs["value"].where(ran),
        seconds=runs["seconds"].where(ran),
        gap=gap.where(usable).fillna(math.inf).where(ran),
        lower_bound=runs["lower_bound"].where(usable),
    )
    same = ["set", "instance", "family", "modifier", "n", "k", "published", "has_known"]
    rules = {
        **dict.fromkeys([*same, "reference", "best"], "first"),
        **dict.fromkeys(["ran", "unanswered", "unproved", "failed"], "sum"),
        **dict.fromkeys(["value", "wall_time"], "mean"),
        **dict.fromkeys(["gap", "lower_bound"], "max"),
    }
    groups = runs.assign(
        never=np.isinf(runs["seconds"]), seconds=runs["seconds"].replace(math.inf, math.nan)
    ).groupby(["curve", "test"], sort=False)
    tests = groups.agg({**rules, "never": "any", "seconds": "mean"}).reset_index()
    tests = tests.rename(columns={"ran": "runs"})
    tests["ran"], tests["failed"] = tests["runs"] > 0, tests["failed"] > 0
    error = _relative_error(tests["value"], tests["reference"]).where(tests["unanswered"] == 0)
    finest = (PUBLISHED_RESOLUTION / tests["reference"].abs()).where(tests["published"], 1e-16)
    tests["digits"] = np.nan_to_num(-np.log10(np.maximum(error, finest))).clip(min=0)
    tests["solved"] = tests["ran"] & error.notna() & (tests["digits"] >= digits - 1e-12)
    tests["proved"] = tests["ran"] & (tests["unproved"] == 0) & (tests["unanswered"] == 0)
    tests["seconds"] = tests["seconds"].where(~tests["never"]).fillna(math.inf)
    return tests.drop(columns=["never", "unanswered", "unproved"])


def _common_only(tests: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    curves = tests.groupby("published")["curve"].transform("nunique")
    common = tests.groupby("test")["ran"].transform("sum") == curves
    if not common.any():
        raise InputError("no test was run by every solver; leave out --common, or add --solver")
    left_out = tests.loc[~common, "test"].nunique()
    notes.append(f"Only tests that every solver ran are counted; {left_out} are left out.")
    return tests[common]
