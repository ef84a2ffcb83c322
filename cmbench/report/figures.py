"""Which figures a comparison gives, and what each one counts."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cmbench.report import profiles, wording
from cmbench.report.comparison import PUBLISHED_RESOLUTION, Comparison
from cmbench.report.drawing import Drawing, plot_lines, plot_winners
from cmbench.report.styles import Style, assign_styles

_BEYOND_THE_PAPER = ("search", "auto")
_GAP_TICKS = {1e-6: "≤ 1e-6", 1e-4: "1e-4", 1e-2: "0.01", 1.0: "1", 10.0: "≥ 10, or\nno bound"}
_LEAST_GAP, _MOST_GAP = min(_GAP_TICKS), max(_GAP_TICKS)
_SHARE = "share of tests"


class Chart(NamedTuple):
    """A figure, the stem of its files, its caption, and its section of the page."""

    name: str
    drawing: Drawing
    caption: str
    section: str


def charts(comparison: Comparison, group_by: Sequence[str]) -> Iterator[Chart]:
    """Yield every figure that there are results for."""
    tests, curves = comparison.tests, comparison.curves
    styles = assign_styles(zip(curves.index, curves["solver"], strict=True))
    known = tests[tests["has_known"]]
    names: set[str] = set()
    for name, title, part in _accuracy_subsets(known, tests[~tests["has_known"]], group_by):
        if len(part):
            stem = "accuracy_" + re.sub(r"[^a-z0-9.]+", "_", name.lower())[:80]
            names.add(stem := f"{stem}_{len(names)}" if stem in names else stem)
            yield _accuracy(stem, title, part, styles)
    ours = tests[~tests["published"]]
    if len(ours):
        timed = ours[ours["has_known"]] if ours["has_known"].any() else ours
        yield from _times(timed, comparison, styles)
        yield from _proofs(ours, styles)
    yield from _winners(ours if len(ours) else tests, comparison, styles)
    yield from _measures(ours if len(ours) else tests)


def _accuracy_subsets(
    known: pd.DataFrame, unknown: pd.DataFrame, group_by: Sequence[str]
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    family, n = known["family"], known["n"]
    augmented = family == "augmented_max_pbasis"
    yield "all", "All sets of known value", known
    if augmented.any():
        yield "without_augmented", "Without the augmented sets", known[~augmented]
    yield "augmented", "Augmented maximal bases", known[augmented]
    yield "minimal", "Minimal bases", known[family.isin(["min_pbasis", "min_can_pbasis"])]
    yield "optimal_orthogonal", "Optimal orthogonal bases", known[family == "optimal_orthogonal"]
    for modifier, delta in (("0", "0"), ("1_2n", "1/(2n)"), ("2_3n", "2/(3n)")):
        shifted = known[augmented & (known["modifier"] == f"delta={modifier}")]
        yield f"augmented_delta_{modifier}", f"Augmented maximal bases, δ = {delta}", shifted
    yield "maximal", "Maximal bases", known[family == "max_pbasis"]
    yield "random_unknown", "Sets of unknown value, against the best found", unknown
    yield "n_below_30", "Dimension n < 30", known[n < 30]
    yield "n_30_to_69", "Dimension 30 ≤ n < 70", known[(n >= 30) & (n < 70)]
    yield "n_from_70", "Dimension n ≥ 70", known[n >= 70]
    for column in group_by:
        for suffix, part in (("", known), (", against the best found", unknown)):
            for value, group in profiles.groups(part, column):
                yield f"by_{column}_{value}{suffix}", f"{column} {value or '(none)'}{suffix}", group


def _counted(tests: pd.DataFrame) -> str:
    counts = tests.groupby("published")["test"].nunique()
    return ", ".join(
        f"{count:,} published" if flag else wording.counted(count, "test")
        for flag, count in counts.items()
    )


def _against(tests: pd.DataFrame) -> str:
    if tests["has_known"].all():
        return "the known value"
    return "the known value or, failing that, the best that any run found for the set"


def _accuracy(name: str, title: str, tests: pd.DataFrame, styles: dict[str, Style]) -> Chart:
    limits = np.log10(tests.loc[tests["published"], "reference"].abs() / PUBLISHED_RESOLUTION)
    drawing = plot_lines(
        profiles.accuracy(tests),
        styles,
        f"{title} ({_counted(tests)})",
        ("correct digits", _SHARE),
        steps="pre",
        blurred=(limits.min(), limits.max()) if len(limits) else None,
    )
    caption = (
        "The share of tests with at least so many correct digits, against "
        f"{_against(tests)}. Repeats' values are averaged first."
    )
    return Chart(name, drawing, caption, "Accuracy")


def _times(
    tests: pd.DataFrame, comparison: Comparison, styles: dict[str, Style]
) -> Iterator[Chart]:
    goal = f"{comparison.digits:g} digits"
    rule = f"A test is solved once every repeat has {goal} of {_against(tests)}; times are means."
    lines = profiles.solved_by_time(tests, comparison.curves["time_limit"])
    title = f"Solved to {goal}, against time ({_counted(tests)})"
    drawing = plot_lines(lines, styles, title, ("seconds", _SHARE), log="x", steps="post")
    caption = f"The share of tests solved in a given time. {rule}"
    yield Chart("solved_by_time", drawing, caption, "Speed")
    title = f"Performance profile, {goal} ({_counted(tests)})"
    labels = "time, as a multiple of the fastest solver's", _SHARE
    drawing = plot_lines(profiles.performance(tests), styles, title, labels, log="x", steps="post")
    caption = f"Dolan and Moré's profile. {rule} Times under 0.1 ms count as 0.1 ms."
    yield Chart("performance_profile", drawing, caption, "Speed")


def _proofs(tests: pd.DataFrame, styles: dict[str, Style]) -> Iterator[Chart]:
    provers = tests[tests["lower_bound"].notna().groupby(tests["curve"]).transform("any")]
    provers = provers[provers["n"].notna()]
    if provers.empty:
        return
    others = " Solvers that gave no bound on any test are left out."
    lines = profiles.by_dimension(provers, "proved", "mean")
    title = f"Proved optimal ({_counted(provers)})"
    drawing = plot_lines(lines, styles, title, ("dimension n", _SHARE))
    caption = "The share of all tests, of known value or not, with the status optimal."
    yield Chart("proved_by_dimension", drawing, caption + others, "Proofs")
    clipped = provers.assign(gap=provers["gap"].clip(_LEAST_GAP, _MOST_GAP))
    labels = "dimension n", "median relative gap"
    lines = profiles.by_dimension(clipped, "gap", "median")
    drawing = plot_lines(
        lines, styles, f"Remaining gap ({_counted(provers)})", labels, log="y", share=False
    )
    drawing.figure.axes[0].set_yticks(list(_GAP_TICKS), list(_GAP_TICKS.values()))
    drawing.figure.axes[0].set_ylim(_LEAST_GAP / 2, _MOST_GAP * 2)
    caption = "The median of (value - lower bound) / |value| at the end of a run."
    yield Chart("gap_by_dimension", drawing, caption + others, "Proofs")


def _winners(
    tests: pd.DataFrame, comparison: Comparison, styles: dict[str, Style]
) -> Iterator[Chart]:
    caption = (
        f"The solver that solves most tests to {comparison.digits:g} digits, and among equals the "
        "fastest by geometric mean. It competes only where it ran every test. A place is empty "
        "if it has no test, or none was solved."
    )
    contests = [("winners", "Best solver", tests)]
    newer = tests["curve"].map(comparison.curves["solver"]).isin(_BEYOND_THE_PAPER)
    if newer.any():
        contests.append(("winners_paper_methods", "Best of the paper's methods", tests[~newer]))
    for name, title, part in contests:
        if part["curve"].nunique() > 1 and len(cells := profiles.winners(part)):
            drawing = plot_winners(cells, styles, f"{title}, by n and k/n")
            yield Chart(name, drawing, caption, "Winners")


def _measures(tests: pd.DataFrame) -> Iterator[Chart]:
    if tests["n"].nunique() < 2:
        return
    lines = profiles.measure_by_dimension(tests)
    if not any((line.y > 1e-12).any() for line in lines):
        return
    shown = []
    for line in lines:
        positive = line.y > 1e-12
        remark = "" if positive.all() else "not drawn where it is 0 or less"
        shown.append(profiles.Line(line.curve, line.x, np.where(positive, line.y, np.nan), remark))
    styles = assign_styles((line.curve, line.curve) for line in lines)
    for position, style in enumerate(styles.values()):
        # Hollow and of different sizes, since several kinds often have the same value.
        style.update(markerfacecolor="none", markersize=8 - position % 4 * 1.3)
    labels = "dimension n", "cosine measure"
    drawing = plot_lines(
        shown, styles, "Cosine measure against dimension", labels, log="y", share=False
    )
    caption = "For each kind of set, the median of the known values, or else of the best found."
    yield Chart("measure_by_dimension", drawing, caption, "Sets")
