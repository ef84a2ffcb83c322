"""One look for each solver, the same in every figure."""

from collections.abc import Iterable
from typing import Any

Style = dict[str, Any]

# Okabe and Ito's colours without the yellow, and three of Tol's: all safe for colour-blind readers.
_COLOURS = (
    *("#E69F00", "#999933", "#009E73", "#CC79A7", "#0072B2"),
    *("#56B4E9", "#332288", "#882255", "#D55E00", "#000000"),
)
_MARKERS = "v<^DsPpXo*h"
_DASHES = ((1, 1.2), (4, 1.5, 1, 1.5), (5, 2), (2.5, 1.5), (8, 2), (4, 1.2, 1, 1.2, 1, 1.2), ())
USUAL_ORDER = (
    *("basis", "kkt", "vertex", "randlp", "gurobi-qp"),
    *("gurobi-qclp", "scip-qp", "scip-qclp", "search", "auto"),
)
# A published method looks like our solver of the same algorithm.
_PUBLISHED = {
    "Jarry-Bolduc 2020": "basis",
    "Regis KKT": "kkt",
    "LRS Vertex Enumeration Rational": "vertex",
    "Random Linear Program": "randlp",
    "QP Gurobi": "gurobi-qp",
    "QCLP Gurobi": "gurobi-qclp",
}
_DASH_OF = {"auto": 6, "search": 2}


def assign_styles(curves: Iterable[tuple[str, str]]) -> dict[str, Style]:
    """Style (label, solver) pairs. A solver's further variants keep its colour and marker."""
    pairs = [
        (label, _PUBLISHED.get(name.removesuffix(" Multithread"), name)) for label, name in curves
    ]
    solvers = list(dict.fromkeys(solver for _, solver in pairs))
    slots = {solver: USUAL_ORDER.index(solver) for solver in solvers if solver in USUAL_ORDER}
    free = (slot for slot in range(len(USUAL_ORDER) + len(solvers)) if slot not in slots.values())
    for solver in solvers:
        if solver not in slots:
            slots[solver] = next(free)
    styles, variants = {}, dict.fromkeys(solvers, 0)
    for label, solver in pairs:
        slot, variant = slots[solver], variants[solver]
        variants[solver] += 1
        colour = _COLOURS[slot % len(_COLOURS)]
        styles[label] = {
            "color": colour,
            "marker": _MARKERS[slot % len(_MARKERS)],
            "markerfacecolor": "white" if variant % 2 else colour,
            "linestyle": (0, _DASHES[(_DASH_OF.get(solver, slot) + variant) % len(_DASHES)]),
        }
    return styles
