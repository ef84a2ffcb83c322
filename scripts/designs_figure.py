"""Draws what a designed poll costs a direct search, beside the coordinate poll."""

import pandas as pd
from matplotlib.figure import Figure

from cmbench.report.drawing import house_style
from scripts.common import RESULTS, save_figure

_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
_MOST_PER_DIMENSION, _MOST_COST = 6, 3.2


def costs(table: pd.DataFrame) -> pd.DataFrame:
    """Return, for the sets without opposites, k/n and the proved k/cm^2 in units of n^2."""
    free = table[~table["opposites"]]
    n, k = free["n"], free["k"]
    return pd.DataFrame({"n": n, "size": k / n, "cost": k / (n * free["lower_bound"]) ** 2})


def draw(table: pd.DataFrame) -> Figure:
    """Return the figure."""
    figure = Figure(figsize=(6.4, 3.8))
    axes = figure.add_subplot()
    for (n, rows), colour in zip(costs(table).groupby("n"), _COLOURS, strict=False):
        axes.plot(rows["size"], rows["cost"], ".-", color=colour, label=f"n = {n}")
    axes.axhline(2, color="black", linewidth=0.7, linestyle=":")
    axes.plot(2, 2, "k*", markersize=11, label="the coordinate poll, in any n")
    axes.set(xlim=(1, _MOST_PER_DIMENSION), ylim=(1.8, _MOST_COST))
    axes.set(xlabel="vectors per dimension, k/n", ylabel="k/cm², in units of n²")
    axes.set_title("The worst-case cost of a direct search with each designed poll", loc="left")
    axes.legend(loc="upper center", ncols=2)
    return figure


if __name__ == "__main__":
    with house_style():
        save_figure(draw(pd.read_csv(RESULTS / "designs.csv")), "designs")
