"""Unit vectors in R^2 or R^3, with the largest cap that holds none of them."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Circle, Wedge

from cmbench.geometry.vectors import Floats
from cmbench.report.picture import projection
from cmbench.report.picture.scene import ACTIVE_COLOUR, HOLE_COLOUR, HOLE_FILL, VECTOR_COLOUR, Scene

# A cap of a smaller angular radius is also shown magnified.
_SMALL_CAP = math.radians(6)
_TURN = np.linspace(0, 2 * np.pi, 361)


def draw_cap(axes: Axes, scene: Scene) -> str:
    """Draw the set on its circle or sphere, and return the cap's name."""
    u = scene.result.vector
    # A wide cap is seen more from the side, or its rim would be out of sight.
    tilt = np.interp(scene.angle, [1.0, 1.7, 2.2], [0.62, 1.15, 1.5])
    camera = projection.camera_for(u, float(tilt))
    pole = camera @ u
    if len(u) == 2:
        _circle(axes, pole, scene.angle)
    else:
        _sphere(axes, pole, scene.angle)
    projection.vectors(axes, scene, camera @ scene.points)
    projection.crosses(axes, camera @ scene.lost)
    # Inside the sphere it is thin, so that one sees where it comes out.
    axes.plot([0, pole[0]], [0, pole[1]], color=HOLE_COLOUR, lw=1.1, ls=(0, (3, 2)), zorder=6)
    projection.pointer(axes, pole, pole * (1.24 if len(u) == 2 else 1.15 / math.hypot(*pole[:2])))
    projection.compass(axes, camera)
    if scene.angle < _SMALL_CAP:
        _magnify(axes, scene)
    else:
        projection.dots(axes, pole[:, None], HOLE_COLOUR, 6, zorder=8)
        _mark_radius(axes, scene, pole, camera @ scene.points[:, scene.active])
    name = "largest empty cap" if scene.proved else "largest empty cap found"
    return f"{name}, radius {math.degrees(scene.angle):.3g}°"


def _circle(axes: Axes, pole: Floats, angle: float) -> None:
    middle = math.atan2(pole[1], pole[0])
    ends = math.degrees(middle - angle), math.degrees(middle + angle)
    axes.add_patch(Circle((0, 0), 1, facecolor="#F6F7F9", edgecolor="0.6", linewidth=0.8))
    axes.add_patch(Wedge((0, 0), 1, *ends, facecolor=HOLE_FILL, alpha=0.75))
    arc = middle + np.linspace(-angle, angle, 181)
    axes.plot(np.cos(arc), np.sin(arc), color=HOLE_COLOUR, linewidth=2.4, zorder=3)


def _sphere(axes: Axes, pole: Floats, angle: float) -> None:
    inside = projection.sphere_normals() @ pole >= math.cos(angle)
    colours = np.where(inside[..., None], to_rgb(HOLE_FILL), to_rgb("#FBFBFC"))
    projection.ball(axes, 1.0, colours, "0.6")
    frame = projection.frame_about(pole).T

    def curve(polar: Floats | float, azimuth: Floats | float) -> Floats:
        sine = np.sin(polar)
        local = np.broadcast_arrays(sine * np.cos(azimuth), sine * np.sin(azimuth), np.cos(polar))
        return np.asarray(frame @ np.array(local))

    # The graticule has u for its pole, so that each parallel is a circle of equal cosine.
    steps = np.radians(np.arange(0, 180, 30))
    for line in [*(curve(step, _TURN) for step in steps[1:]), *(curve(_TURN, s) for s in steps)]:
        front = np.where(line[2] >= 0, line[:2], np.nan)
        axes.plot(*front, color=VECTOR_COLOUR, alpha=0.16, linewidth=0.5, zorder=3)
    rim = curve(angle, _TURN)
    axes.plot(*rim[:2], color=HOLE_COLOUR, alpha=0.5, linewidth=0.9, ls=(0, (3, 3)), zorder=3)
    axes.plot(*np.where(rim[2] >= 0, rim[:2], np.nan), color=HOLE_COLOUR, linewidth=1.8, zorder=5)


def _mark_radius(axes: Axes, scene: Scene, pole: Floats, active: Floats) -> None:
    """Draw the arc from u to an active vector, with its angle."""
    sideways = active - np.outer(pole, pole @ active)
    # In full view, and as far as may be from the line along which u itself is drawn.
    apart = np.abs(pole[0] * active[1] - pole[1] * active[0])
    tangent = sideways[:, np.argmax(apart + 2 * (active[2] >= 0))]
    if (length := np.linalg.norm(tangent)) < 1e-9:
        return  # The only vector is -u, and no arc to it is special.
    steps = np.linspace(0, scene.angle, 61)
    arc = np.outer(pole, np.cos(steps)) + np.outer(tangent / length, np.sin(steps))
    if len(scene.points) == 2:
        arc, place = 0.42 * arc, 0.56 * arc[:2, 30]
    else:
        place = arc[:2, 30]
    axes.plot(*arc[:2], color=HOLE_COLOUR, linewidth=1, zorder=6)
    if scene.angle > math.radians(20):
        box = {"boxstyle": "round,pad=0.25", "fc": "white", "ec": "none", "alpha": 0.9}
        text = f"{math.degrees(scene.angle):.3g}°"
        x, y = place
        axes.text(x, y, text, color=HOLE_COLOUR, ha="center", va="center", bbox=box, zorder=9)


def _magnify(axes: Axes, scene: Scene) -> None:
    """Show the cap's surroundings in a corner, as seen from u."""
    u, radius = scene.result.vector, max(math.sin(scene.angle), 1e-9)
    reach = 3 * radius
    inset = axes.inset_axes((0.77, 0.05, 0.26, 0.26), zorder=10)
    near = scene.products >= math.cos(1.5 * reach)
    if len(u) == 2:
        seen, lost = scene.points - u[:, None], scene.lost - u[:, None]
        ends = np.outer([-u[1], u[0]], [-radius, radius])
        inset.plot(*ends, color=HOLE_COLOUR, linewidth=2.4)
    else:
        seen, lost = (projection.camera_for(u, 0.0) @ part for part in (scene.points, scene.lost))
        inset.add_patch(Circle((0, 0), radius, fc=HOLE_FILL, ec=HOLE_COLOUR, linewidth=1.4))
    projection.dots(inset, seen[:, near & ~scene.active], VECTOR_COLOUR, 3)
    projection.dots(inset, seen[:, scene.active], ACTIVE_COLOUR, 6)
    projection.crosses(inset, lost[:, u @ scene.lost > 0])
    projection.dots(inset, np.zeros((2, 1)), HOLE_COLOUR, 5)
    inset.set(xlim=(-reach, reach), ylim=(-reach, reach), xticks=[], yticks=[], aspect="equal")
    inset.spines[:].set(visible=True, color="0.6")
    inset.set_xlabel("around u, magnified", size=8, color="0.35")
