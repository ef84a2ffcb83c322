"""Marks in R^2 or R^3 on flat axes. A camera's rows point right, up and at the reader."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Circle, FancyArrowPatch

from cmbench.geometry.vectors import Floats
from cmbench.report.picture.scene import (
    ACTIVE_COLOUR,
    HOLE_COLOUR,
    LOST_COLOUR,
    VECTOR_COLOUR,
    Scene,
)

# More arrows than this hide each other, so only their tips are drawn.
_MOST_ARROWS = 40
_PIXELS = 560
_LIGHT = np.array([-0.4, 0.55, 0.73])


def frame_about(pole: Floats) -> Floats:
    """Return the rows of a right-handed orthonormal frame of R^3 whose last is `pole`."""
    upward = np.eye(3)[2 if abs(pole[2]) < 0.95 else 1]
    right = np.cross(upward, pole)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(pole, right), pole])


def camera_for(direction: Floats, tilt: float) -> Floats:
    """Look at a plane squarely, or at space from `tilt` radians below and left of `direction`."""
    if len(direction) == 2:
        return np.eye(3, 2)
    # The least rotation that takes the direction from the page's centre towards one o'clock,
    # an oblique angle, so that the vectors of a symmetric set do not cover each other.
    across, along, outward = 0.5 * np.sin(tilt), 0.75**0.5 * np.sin(tilt), np.cos(tilt)
    x, y = across / (1 + outward), along / (1 + outward)
    turn = np.array(
        [
            [1 - across * x, -across * y, across],
            [-along * x, 1 - along * y, along],
            [-across, -along, outward],
        ]
    )
    return np.asarray(turn @ frame_about(direction))


def arrow(axes: Axes, start: Floats, end: Floats, colour: str, **look: Any) -> None:
    """Draw an arrow between two projected points."""
    look = {"linewidth": 1.2, "mutation_scale": 11, "shrinkA": 0, "shrinkB": 0, **look}
    ends = (start[0], start[1]), (end[0], end[1])
    axes.add_patch(FancyArrowPatch(*ends, arrowstyle="-|>", color=colour, **look))


def pointer(axes: Axes, start: Floats, end: Floats) -> None:
    """Draw and name the result's direction."""
    arrow(axes, start, end, HOLE_COLOUR, linewidth=2.2, mutation_scale=16, zorder=8)
    x, y = end[:2] * (1 + 0.07 / np.linalg.norm(end[:2]))
    axes.text(x, y, "u", color=HOLE_COLOUR, size=13, style="italic", ha="center", va="center")


def vectors(axes: Axes, scene: Scene, seen: Floats) -> None:
    """Draw the set's projected columns, paler where they point away from the reader."""
    count = seen.shape[1]
    for active, colour in ((False, VECTOR_COLOUR), (True, ACTIVE_COLOUR)):
        chosen = scene.active == active
        arrows = (chosen.sum() if active else count) <= _MOST_ARROWS
        size = 6.5 if active and arrows else float(np.clip(60 / count**0.45, 0.6, 5))
        for behind in (True, False):
            tips = seen[:, chosen & ((seen[2] < -1e-9) == behind)]
            if behind and count > 2000 and scene.result.normalize and not active:
                continue  # Seen through so many in front, they would only be noise.
            alpha = (0.6 if active else 0.3) if behind else 1.0
            alpha *= 0.4 if count > 20_000 and not active else 1.0
            look: dict[str, Any] = {"alpha": alpha, "zorder": 4 + active + 2 * (not behind)}
            dots(axes, tips, colour, size, **look)
            for tip in tips.T if arrows else ():
                width = 1.7 if active else 1.1
                arrow(axes, np.zeros(2), tip, colour, linewidth=width, shrinkB=size / 2, **look)
    dots(axes, np.zeros((2, 1)), VECTOR_COLOUR, 3.5, zorder=9)


def dots(axes: Axes, seen: Floats, colour: str, size: float, **look: Any) -> None:
    """Mark points; as pixels if they are many, to keep a PDF or SVG small."""
    many = seen.shape[1] > 2000
    axes.plot(*seen[:2], "o", color=colour, markersize=size, mew=0, rasterized=many, **look)


def crosses(axes: Axes, seen: Floats) -> None:
    """Mark the points that are lost."""
    if seen.size:
        axes.plot(*seen[:2], "x", color=LOST_COLOUR, markersize=6.5, mew=1.7, zorder=8)


def sphere_normals() -> Floats:
    """Return the unit sphere's point behind each pixel of a square image."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, _PIXELS)] * 2)
    normals = np.dstack([x, y, np.sqrt(np.clip(1 - x * x - y * y, 0, None))])
    return np.asarray(normals / np.linalg.norm(normals, axis=2, keepdims=True))


def ball(axes: Axes, radius: float, colours: Floats | str, outline: str) -> None:
    """Draw a lit ball about the origin, in one colour or with one for each pixel."""
    paint = np.array(to_rgb(colours)) if isinstance(colours, str) else colours
    lit = (sphere_normals() @ _LIGHT).clip(-0.4, 1)[..., None]
    shaded = paint * (np.array([0.8, 0.825, 0.86]) * (1 - lit) + lit)
    shaded += (1 - shaded) * 0.5 * lit.clip(0) ** 14
    edge = Circle((0, 0), radius, fill=False, color=outline, linewidth=0.8, zorder=3)
    axes.add_patch(edge)
    extent = (-radius, radius, -radius, radius)
    pixels = (255 * shaded.clip(0, 1)).astype(np.uint8)
    image = axes.imshow(pixels, extent=extent, origin="lower", interpolation="bilinear", zorder=2)
    image.set_clip_path(edge)


def compass(axes: Axes, camera: Floats) -> None:
    """Show in a corner where the coordinate axes point."""
    corner = np.array([-1.07, -1.0] if camera.shape[1] == 3 else [-1.32, -1.3])
    for name, direction in zip("xyz", camera[:2].T, strict=False):
        axes.plot(*np.column_stack([corner, corner + 0.14 * direction]), color="0.55", lw=0.8)
        x, y = corner + direction * (0.14 + 0.05 / max(float(np.linalg.norm(direction)), 0.1))
        axes.text(x, y, name, color="0.45", size=8, ha="center", va="center")
