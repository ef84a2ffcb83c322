"""Drawing. Legends lie beside the axes, and no user's text is read as mathematics."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from cmbench.report.profiles import SIZE_BANDS, Line
from cmbench.report.styles import Style

_LOOK: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "0.92",
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 3.4,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "savefig.dpi": 170,
}
_TIE = {"color": "0.6", "marker": "_", "markeredgewidth": 2}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save figures within this."""
    with mpl.rc_context(_LOOK), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def plot_lines(
    lines: Sequence[Line],
    styles: dict[str, Style],
    title: str,
    labels: tuple[str, str],
    *,
    log: str = "",
    share: bool = True,
    steps: str | None = None,
    blurred: tuple[float, float] | None = None,
) -> Figure:
    """Draw lines. `log` names the logarithmic axes; `blurred` is where published digits end."""
    axes = _axes(title, labels)
    handles: list[Any] = []
    for position, line in enumerate(lines):
        # Markers are staggered, so that lines that coincide can still be told apart.
        marks: Style = {"markevery": (6 + 60 * position // len(lines), 64)} if steps else {}
        drawstyle = f"steps-{steps}" if steps else "default"
        handles += axes.plot(line.x, line.y, drawstyle=drawstyle, **marks, **styles[line.curve])
    names = [line.curve + (f" ({line.remark})" if line.remark else "") for line in lines]
    if blurred is not None:
        axes.axvspan(*blurred, color="0.88", zorder=0)
        handles.append(Patch(color="0.88"))
        names.append("limit of six published decimals")
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        if name in log:
            axes.set(**{f"{name}scale": "log"})
            axis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick:g}"))
            axis.set_minor_formatter(NullFormatter())
    if "x" not in log:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if steps:
        axes.margins(x=0)
    if share:
        axes.set_ylim(-0.03, 1.03)
    return _with_legend(axes, handles, names)


def plot_winners(cells: pd.DataFrame, styles: dict[str, Style], title: str) -> Figure:
    """Mark each cell's winner."""
    axes = _axes(title, ("dimension n", ""))
    dimensions = np.unique(cells["n"])
    handles, names = [], []
    for curve, own in cells.groupby("curve", sort=False):
        look: Style = {**styles.get(str(curve), _TIE), "linestyle": "none", "markersize": 9}
        axes.plot(np.searchsorted(dimensions, own["n"]), own["band"], **look)
        handles.append(Line2D([], [], **look))
        names.append(str(curve) or "tie")
    shown = range(0, len(dimensions), len(dimensions) // 16 + 1)
    axes.set_xticks(shown, [f"{dimensions[at]:g}" for at in shown])
    axes.set_yticks(range(len(SIZE_BANDS)), list(SIZE_BANDS))
    axes.set(xlim=(-0.6, len(dimensions) - 0.4), ylim=(-0.6, len(SIZE_BANDS) - 0.4))
    return _with_legend(axes, handles, names)


def _axes(title: str, labels: tuple[str, str]) -> Axes:
    # The axes have one size in all figures; saving with a tight box makes room for the rest.
    axes = Figure(figsize=(4.4, 3.0)).add_axes((0, 0, 1, 1))
    axes.set_title(textwrap.fill(title, 70), loc="left")
    axes.set(xlabel=labels[0], ylabel=labels[1])
    return axes


def _with_legend(axes: Axes, handles: list[Any], names: list[str]) -> Figure:
    # The space keeps a name that starts with an underscore from being hidden.
    wrapped = [" " + textwrap.fill(name[:200], 46, subsequent_indent=" ") for name in names]
    columns = len(names) // 25 + 1
    axes.legend(handles, wrapped, loc="upper left", bbox_to_anchor=(1.02, 1.02), ncols=columns)
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    return figure
