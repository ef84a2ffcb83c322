"""Draws where `randlp` gives way to branch-and-bound, by n and k/n."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from cmbench.formats.tables import read_results
from cmbench.report.comparison import Selection, compare
from cmbench.report.drawing import house_style
from cmbench.report.profiles import SHORTEST_TIME
from scripts.common import RESULTS, save_figure
from scripts.crossover_sets import RATIOS

PEERS = ("gurobi-qp", "scip-qp")
DIGITS = 6
_OUTCOMES = {
    "randlp finds the lower value more often": "#CC79A7",
    "a draw, and randlp is sooner": "#F3DFEA",
    "a draw, and branch-and-bound is sooner": "#CFE6F5",
    "branch-and-bound finds the lower value more often": "#4A9FD4",
    "past Gurobi's limited licence": "0.93",
}
_RANDLP_LOWER, _RANDLP_SOONER, _PEER_SOONER, _PEER_LOWER, _SKIPPED = _OUTCOMES
_BANDS = {
    "min_can_pbasis": "minimal: 1 + 1/n",
    "min_pbasis": "minimal: 1 + 1/n",
    "optimal_orthogonal": "orthogonal: 1.25, 1.75",
    "random_pspan": "random: 1 to 2",
    "max_pbasis": "maximal: 2",
    "augmented_max_pbasis": "augmented: n + 2",
}


def duel(tests: pd.DataFrame, peer: str) -> tuple[str, str]:
    """Return the outcome on some sets, and the score: `randlp`'s lower values to the peer's."""
    ours, theirs = (tests[tests["curve"] == name].set_index("set") for name in ("randlp", peer))
    if not theirs["ran"].all():
        return _SKIPPED, ""
    lead = np.log(theirs["value"].fillna(1.0) / ours["value"].fillna(1.0))
    won, lost = (lead > 10.0**-DIGITS).sum(), (lead < -(10.0**-DIGITS)).sum()
    if won != lost:
        return _RANDLP_LOWER if won > lost else _PEER_LOWER, f"{won}:{lost}"
    times = [side["seconds"].clip(SHORTEST_TIME, 1e9) for side in (ours, theirs)]
    sooner = np.log(times[1] / times[0]).mean() > 0
    return _RANDLP_SOONER if sooner else _PEER_SOONER, f"{won}:{lost}" if won else ""


def _draw_panel(axes: Axes, tests: pd.DataFrame, bands: list[str], peer: str) -> None:
    dimensions = sorted(tests["n"].unique())
    for (n, band), cell in tests.groupby(["n", "band"]):
        x, y = dimensions.index(n), bands.index(str(band))
        outcome, score = duel(cell, peer)
        look = {"facecolor": _OUTCOMES[outcome], "edgecolor": "white"}
        axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, **look))
        axes.text(x, y, score, ha="center", va="center", fontsize=8)
    axes.set_xticks(range(len(dimensions)), map(str, dimensions))
    axes.set_yticks(range(len(bands)), bands)
    axes.set(xlim=(-0.5, len(dimensions) - 0.5), ylim=(-0.5, len(bands) - 0.5))
    axes.grid(visible=False)


def draw(collection: pd.DataFrame, between: pd.DataFrame) -> Figure:
    """Return the figure, from the tests of the paper's collection and of the sizes between."""
    between = between.assign(band=(between["k"] // between["n"]).astype(int).astype(str))
    ratios = list(map(str, RATIOS))
    panels = {
        "the paper's sets": (
            collection.assign(band=collection["family"].map(_BANDS)),
            list(dict.fromkeys(_BANDS.values())),
        ),
        "less augmented": (between[between["family"] != "uniform"], ratios),
        "uniform": (between[between["family"] == "uniform"], ratios),
    }
    figure = Figure(figsize=(10.5, 5.2), layout="constrained")
    for peer, row in zip(PEERS, figure.subplots(2, 3, width_ratios=(15, 6, 6)), strict=True):
        for axes, (title, (tests, bands)) in zip(row, panels.items(), strict=True):
            _draw_panel(axes, tests, bands, peer)
            axes.set_title(title, loc="left")
            axes.set_xlabel("dimension n")
        row[0].set_title(f"randlp : {peer}, on the paper's sets", loc="left")
        row[0].set_ylabel("vectors per dimension, k/n")
    keys = [Patch(color=colour, label=outcome) for outcome, colour in _OUTCOMES.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, fontsize=9)
    return figure


def _tests(part: str) -> pd.DataFrame:
    return compare([read_results(RESULTS / f"{part}.csv")], DIGITS, Selection()).tests


if __name__ == "__main__":
    with house_style():
        save_figure(draw(_tests("reproduction"), _tests("crossover")), "crossover")
