"""Cutting the first box down to the polytope's own bounding box, for a narrow polytope."""

import math

import numpy as np

from cmbench.geometry.vectors import Floats
from cmbench.kernels.work import BOX
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.boxes.diver import Box, Diver, Page
from cmbench.proofs.boxes.problem import Problem

# A slab starts this share of P's width, plus this much, beyond P. A nearer one is slower to close.
_SPARE_SHARE, _LEAST_SPARE = 2e-3, 1e-4


def whole_box(problem: Problem) -> Floats:
    """Return the ends of the box that holds every sphere that can be proved."""
    ends = np.zeros((2, problem.rows.shape[1]))
    ends[0, : problem.n], ends[1, : problem.n] = -problem.reach, problem.reach
    return ends


def extreme_points(problem: Problem, attempt: Attempt) -> Floats | None:
    """Return, as [side, axis], the points that are least and greatest along each axis."""
    diver, points = Diver(problem), np.zeros((2, problem.n, problem.n))
    for side, axis in np.ndindex(2, problem.n):
        # Over a box that is lopsided along one axis, the secant bound's LP has that objective.
        ends = whole_box(problem)
        ends[side, axis] *= 2
        while True:
            if attempt.done:
                return None
            diver.start(Box(ends, -1, math.inf))
            attempt.meter.charge(BOX, diver.work(1e-30, 0, 1) + problem.lazy_cuts / 4, problem.n)
            if not problem.take_violated(diver.found):
                break
        points[side, axis] = diver.found
    return points


def shaved(problem: Problem, points: Floats) -> tuple[Page, list[Box]]:
    """Split off a slab beyond each extreme point. Return those splits, and the boxes they leave."""
    ends, link, boxes = whole_box(problem), -1, []
    splits: list[tuple[int, int, float]] = []
    least, most = points[0].diagonal(), points[1].diagonal()
    spare = _SPARE_SHARE * (most - least) + _LEAST_SPARE
    for side, axis in np.ndindex(2, problem.n):
        cut = np.float32(most[axis] + spare[axis] if side else least[axis] - spare[axis])
        if ends[0, axis] < cut < ends[1, axis]:
            slab = ends.copy()
            slab[1 - side, axis] = ends[side, axis] = cut
            boxes.append(Box(slab, 2 * len(splits) + side, 0.0))
            splits.append((link, axis, float(cut)))
            link = 2 * len(splits) - 1 - side
    links, axes, cuts = np.array(splits).reshape(-1, 3).T
    counts, nothing = np.zeros(len(splits), np.uint8), np.empty(0, np.uint8)
    columns = links.astype(np.int64), axes.astype(np.uint8), cuts.astype(np.float32)
    page = Page(0, *columns, counts, nothing, nothing.astype(np.float32))
    return page, [Box(ends, link, math.inf), *boxes]
