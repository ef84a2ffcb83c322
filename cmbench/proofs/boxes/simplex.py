"""The dual simplex method for a box's LP: max (l + h).x - l.h over the box and Dx <= sides.

Its state is one `frame`, a matrix whose rows are named below and padded with zeros to whole
vectors. A basis is n tight constraints. BASIS names each: a row by its index, and a face of the
box by -1 - (2 axis + is_upper). Row EDGES + j is row j of the inverse of their matrix. `frame`
arguments are flat offsets into the array `stack` of all frames. Nothing here is trusted.
"""

import numpy as np

from cmbench.geometry.vectors import Floats
from cmbench.kernels.compiled import HUGE, inlined
from cmbench.kernels.lanes import (
    DOUBLES,
    at,
    bits_less,
    filled,
    first_bit,
    largest,
    least,
    load,
    store,
    total,
    where_less,
)

# The box that the basis was found for, the box to solve next, and the basis's vertex and duals.
LOW, HIGH, NEXT_LOW, NEXT_HIGH, POINT, DUALS, BASIS, EDGES = range(8)

_LEAST_PIVOT = 1e-9


@inlined
def start_at_corner(stack: Floats, frame: int, n: int, width: int, objective: Floats) -> None:
    """Take the corner of the next box that is best for `objective` as the basis."""
    for place in range(POINT * width, (EDGES + n) * width, DOUBLES):
        store(stack, frame + place, 0.0)
    for axis in range(n):
        low, high = (
            stack[at(frame, NEXT_LOW, width, axis)],
            stack[at(frame, NEXT_HIGH, width, axis)],
        )
        upper = objective[axis] > 0
        stack[at(frame, LOW, width, axis)], stack[at(frame, HIGH, width, axis)] = low, high
        stack[at(frame, POINT, width, axis)] = high if upper else low
        stack[at(frame, DUALS, width, axis)] = abs(objective[axis])
        stack[at(frame, BASIS, width, axis)] = -1 - 2 * axis - upper
        stack[at(frame, EDGES + axis, width, axis)] = 1.0 if upper else -1.0


@inlined
def _move(stack: Floats, frame: int, n: int, width: int, place: int, step: float) -> None:
    """Raise the side of the constraint at `place` in the basis by `step`."""
    for axis in range(n):
        stack[at(frame, POINT, width, axis)] += step * stack[at(frame, EDGES + axis, width, place)]


@inlined
def _flip(stack: Floats, frame: int, n: int, width: int, place: int, across: float) -> None:
    """Exchange a face of the box in the basis for the opposite one."""
    for axis in range(n):
        entry = stack[at(frame, EDGES + axis, width, place)]
        stack[at(frame, POINT, width, axis)] -= across * entry
        stack[at(frame, EDGES + axis, width, place)] = -entry
    stack[at(frame, BASIS, width, place)] = -1 - (
        (-1 - int(stack[at(frame, BASIS, width, place)])) ^ 1
    )
    stack[at(frame, DUALS, width, place)] *= -1.0


@inlined
def _ratio_test(
    stack: Floats, frame: int, width: int, rates: Floats, sign: float
) -> tuple[int, float]:
    """Return the place whose dual is first to reach 0, or -1, and the step that takes it there."""
    best, step = -1, HUGE
    for start in range(0, width, DOUBLES):
        rate = load(rates, start) * sign
        dual = load(stack, frame + DUALS * width + start)
        ratio = (where_less(dual, 0.0, 0.0, dual) + 1e-11) / where_less(
            rate, _LEAST_PIVOT, 1.0, rate
        )
        ratio = where_less(rate, _LEAST_PIVOT, HUGE, ratio)
        smallest = least(ratio)
        lane = first_bit(~bits_less(filled(smallest), ratio)) & (DOUBLES - 1)
        best, step = (start + lane, smallest) if smallest < step else (best, step)
    return best, step


@inlined
def _lower_duals(stack: Floats, frame: int, width: int, rates: Floats, step: float) -> None:
    for start in range(0, width, DOUBLES):
        place = frame + DUALS * width + start
        store(stack, place, load(stack, place) - load(rates, start) * step)


@inlined
def _pivot(
    stack: Floats, frame: int, n: int, width: int, rates: Floats, place: int, excess: float
) -> None:
    """Put the constraint with these rates, which the point exceeds by `excess`, at `place`."""
    scale = 1.0 / rates[np.uint64(place)]
    rates[np.uint64(place)] -= 1.0
    for axis in range(n):
        row = frame + (EDGES + axis) * width
        factor = stack[np.uint64(row + place)] * scale
        stack[at(frame, POINT, width, axis)] -= excess * factor
        for start in range(0, width, DOUBLES):
            store(stack, row + start, load(stack, row + start) - load(rates, start) * factor)


@inlined
def face_rates(
    stack: Floats, frame: int, width: int, axis: int, sign: float, rates: Floats
) -> None:
    """Write a face of the box in terms of the basis."""
    for start in range(0, width, DOUBLES):
        store(rates, start, load(stack, frame + (EDGES + axis) * width + start) * sign)


@inlined
def row_rates(
    stack: Floats, frame: int, n: int, width: int, rows: Floats, row: int, rates: Floats
) -> float:
    """Write a row in terms of the basis, and return its product with the point."""
    product = filled(0.0)
    for start in range(0, width, DOUBLES):
        rate = filled(0.0)
        for axis in range(n):
            entry = rows[np.uint64(row), np.uint64(axis)]
            rate = rate + load(stack, frame + (EDGES + axis) * width + start) * entry
        store(rates, start, rate)
        product = product + load(rows, row * width + start) * load(
            stack, frame + POINT * width + start
        )
    return float(total(product))


@inlined
def enter(
    stack: Floats,
    frame: int,
    n: int,
    width: int,
    rates: Floats,
    label: int,
    excess: float,
    surplus: float,
) -> tuple[float, float]:
    """Take a violated constraint into the basis, flipping the faces that are in the way.

    Return the fall in the bound, and 0. But once it would fall by over `surplus`, stop there, out
    of the basis: then return the constraint's dual in place of the 0.
    """
    fall, reached = 0.0, 0.0
    while True:
        place, step = _ratio_test(stack, frame, width, rates, 1.0)
        if place < 0 or step >= reached + (surplus - fall) / excess:
            step = min(step, reached + 2.0 * (surplus - fall) / excess)
            _lower_duals(stack, frame, width, rates, step)
            return fall + (step - reached) * excess, step + 1e-300
        fall, reached = fall + (step - reached) * excess, step
        leaving = int(stack[at(frame, BASIS, width, place)])
        if leaving >= 0:
            break
        axis = (-1 - leaving) >> 1
        across = stack[at(frame, HIGH, width, axis)] - stack[at(frame, LOW, width, axis)]
        if excess <= rates[np.uint64(place)] * across * (1.0 + 1e-9):
            break
        excess -= rates[np.uint64(place)] * across
        _flip(stack, frame, n, width, place, across)
        rates[np.uint64(place)] *= -1.0
    _lower_duals(stack, frame, width, rates, step)
    _pivot(stack, frame, n, width, rates, place, excess)
    stack[at(frame, DUALS, width, place)], stack[at(frame, BASIS, width, place)] = step, label
    return fall, 0.0


@inlined
def move_to_next_box(stack: Floats, frame: int, n: int, width: int, rates: Floats) -> None:
    """Keep the duals non-negative while the box, and with it the objective, changes."""
    for place in range(n):
        face = -1 - int(stack[at(frame, BASIS, width, place)])
        if face < 0:
            continue
        axis = face >> 1
        low, high = (
            stack[at(frame, NEXT_LOW, width, axis)],
            stack[at(frame, NEXT_HIGH, width, axis)],
        )
        rise = low - stack[at(frame, LOW, width, axis)]
        drop = stack[at(frame, HIGH, width, axis)] - high
        if rise == 0.0 and drop == 0.0:
            continue
        stack[at(frame, LOW, width, axis)], stack[at(frame, HIGH, width, axis)] = low, high
        inward = drop if face & 1 else rise
        if inward != 0.0:
            _move(stack, frame, n, width, place, -inward)
        stack[at(frame, DUALS, width, place)] += rise - drop if face & 1 else drop - rise
        if stack[at(frame, DUALS, width, place)] < 0.0:
            _flip(stack, frame, n, width, place, high - low)
    for axis in range(n):
        low, high = (
            stack[at(frame, NEXT_LOW, width, axis)],
            stack[at(frame, NEXT_HIGH, width, axis)],
        )
        change = (
            low - stack[at(frame, LOW, width, axis)] + high - stack[at(frame, HIGH, width, axis)]
        )
        if (
            low == stack[at(frame, LOW, width, axis)]
            and high == stack[at(frame, HIGH, width, axis)]
        ):
            continue
        stack[at(frame, LOW, width, axis)], stack[at(frame, HIGH, width, axis)] = low, high
        # A face outside the basis takes up the change, and hands it to the basis as far as it can.
        sign = 1.0 if change > 0.0 else -1.0
        face_rates(stack, frame, width, axis, sign, rates)
        place, step = _ratio_test(stack, frame, width, rates, -1.0)
        _lower_duals(stack, frame, width, rates, -min(step, abs(change)))
        if step < abs(change):
            excess = sign * (stack[at(frame, POINT, width, axis)] - (high if change > 0 else low))
            _pivot(stack, frame, n, width, rates, place, excess)
            stack[at(frame, DUALS, width, place)] = abs(change) - step
            stack[at(frame, BASIS, width, place)] = -1 - 2 * axis - (change > 0.0)


@inlined
def secant_bound(stack: Floats, frame: int, width: int) -> float:
    """Return the LP's objective at the basis's vertex."""
    bound = filled(0.0)
    for start in range(frame, frame + width, DOUBLES):
        low, high = load(stack, start + LOW * width), load(stack, start + HIGH * width)
        bound = bound + (low + high) * load(stack, start + POINT * width) - low * high
    return float(total(bound))


@inlined
def most_violated_face(stack: Floats, frame: int, width: int) -> tuple[int, float]:
    """Return the axis along which the point is farthest outside the box, and how far."""
    best, farthest = 0, -HUGE
    for start in range(0, width, DOUBLES):
        point = load(stack, frame + POINT * width + start)
        under = load(stack, frame + LOW * width + start) - point
        over = point - load(stack, frame + HIGH * width + start)
        outside = where_less(under, over, over, under)
        top = largest(outside)
        lane = first_bit(~bits_less(outside, top)) & (DOUBLES - 1)
        best, farthest = (start + lane, top) if top > farthest else (best, farthest)
    return best, farthest
