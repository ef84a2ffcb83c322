"""The two panels that a set of any dimension has."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from cmbench.report.picture.projection import crosses, dots
from cmbench.report.picture.scene import (
    ACTIVE_COLOUR,
    BOUND_COLOUR,
    HOLE_COLOUR,
    HOLE_FILL,
    VECTOR_COLOUR,
    Scene,
)

_MOST_MARKERS = 300


def draw_products(axes: Axes, scene: Scene) -> None:
    """Draw each vector's product with u, largest first."""
    products = np.append(scene.result.vector @ scene.lost, scene.products)
    order = np.argsort(-products, kind="stable")
    count, value, place = len(order), scene.result.value, order - scene.lost.shape[1]
    ranked = np.array([np.arange(1, count + 1), products[order]])
    crosses(axes, ranked[:, place < 0])
    ranked, active = ranked[:, place >= 0], scene.active[place[place >= 0]]
    axes.axhline(value, color=HOLE_COLOUR, linewidth=1)
    if count > _MOST_MARKERS:
        axes.plot(*ranked, color=VECTOR_COLOUR)
        _logarithmic(axes)  # Or the few active vectors would share a pixel.
    else:
        dots(axes, ranked[:, ~active], VECTOR_COLOUR, 4.5 if count < 60 else 2.5)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.set_xlim(0.5 - count / 40, count * 1.025 + 0.5)
    dots(axes, ranked[:, active], ACTIVE_COLOUR, 6 if active.sum() < 30 else 4, zorder=3)
    if scene.result.normalize:
        axes.axhspan(value, 1, color=HOLE_FILL, alpha=0.55, linewidth=0)
        axes.set(ylim=(-1.08, 1.08), yticks=[-1, -0.5, 0, 0.5, 1])
    quantity, title = (
        ("cosine", "Cosines to") if scene.result.normalize else ("product", "Products with")
    )
    axes.set_title(f"{title} u, sorted", loc="left")
    axes.set(xlabel="rank of the vector", ylabel=quantity)


def draw_history(axes: Axes, scene: Scene) -> None:
    """Draw the best value and the best bound against time."""
    result = scene.result
    axes.set_title("The interval over time", loc="left")
    axes.set(xlabel="seconds", ylabel="cosine measure" if result.normalize else "inradius")
    if not len(result.history):
        axes.text(0.5, 0.5, "no history was recorded", transform=axes.transAxes, ha="center")
        axes.set(xticks=[], yticks=[])
        return
    seconds, lower, upper = np.array(result.history, dtype=np.float64).T
    lower[~scene.is_bound(lower)] = np.nan
    upper[~np.isfinite(upper)] = np.nan
    timed = seconds[seconds > 0]
    if len(timed) and timed.max() > 30 * timed.min():
        seconds = seconds.clip(min=timed.min() / 2)
        _logarithmic(axes)
    else:
        axes.set_xlim(0, 1.08 * seconds.max() or 1.0)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick:g}"))
    bound_name = "lower bound" if np.isfinite(lower).any() else "lower bound: none"
    for heights, colour, marker, name in (
        (upper, HOLE_COLOUR, "v", "value"),
        (lower, BOUND_COLOUR, "^", bound_name),
    ):
        changes = np.flatnonzero(np.diff(heights, prepend=np.nan) != 0)
        marked = [*(changes if len(changes) <= 40 else changes[:1]), len(heights) - 1]
        (line,) = axes.step(
            seconds, heights, where="post", c=colour, marker=marker, markevery=marked, label=name
        )
        line.set_clip_on(False)  # A marker at 0 s lies on the axis.
    known = np.concatenate([lower, upper, [result.value]])
    least, most = np.nanmin(known), np.nanmax(known)
    # An interval that was closed from the start must not be magnified down to its rounding.
    margin = max(0.1 * (most - least), 1e-3 * abs(most)) or 0.1
    axes.set_ylim(least - margin, most + margin)
    axes.ticklabel_format(axis="y", useOffset=False)
    floor = np.where(np.isnan(lower), least - margin, lower)
    # Each step is given both its ends, since `step=` would drop one beside a gap.
    times = np.repeat(seconds, 2)[1:]
    below, above = np.repeat(floor, 2)[:-1], np.repeat(upper, 2)[:-1]
    axes.fill_between(times, below, above, color="0.5", alpha=0.13, linewidth=0)
    axes.legend(handlelength=1.8, loc="best")


def _logarithmic(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
