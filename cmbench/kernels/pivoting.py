"""Dense pivoting on the vertices of P = {x : Dx <= b}, shared by the LPs, enumeration and search.

A vertex is a basis B of n tight rows. With W = D_B^-1 and T = DW, edge j leaves along -W[:, j],
and the slacks change at the rate T[:, j]. With m = k - n, the `tableau` holds

    row j < n    T[others, j]    W[:, j]    dual multiplier c . W[:, j]
    row n        slacks          x          (unused)
    row n + 1    the same two for the tie-breaking right-hand side
                 columns < m     m to k-1   column k

and `order` lists the m other rows, then the basis. A pivot is one rank-one update, O(kn).

Degenerate vertices are normal in symmetric sets. `sides` is 2 x k and stands for the right-hand
side sides[0] + e * sides[1] with e infinitesimal, so ratios are compared lexicographically. A
generic second row leaves no ties, and the polytope is then simple.
"""

import math

import numpy as np
from numpy.linalg import norm
from scipy.linalg import lstsq

from cmbench.geometry.vectors import Floats, Indices
from cmbench.kernels.compiled import HUGE, inlined, kernel

_LEAST_RATE = 1e-11


@kernel
def refactor(rows: Floats, sides: Floats, order: Indices, tableau: Floats) -> bool:
    """Fill the tableau afresh from `order`, with zero duals. False if it is no feasible basis."""
    k, n = rows.shape
    m = k - n
    ordered = np.empty((k, n))
    for column in range(k):
        for axis in range(n):
            ordered[column, axis] = rows[order[column], axis]
    try:
        edges = np.ascontiguousarray(np.linalg.inv(ordered[m:]).T)
    except Exception:  # Numba can catch nothing narrower.
        return False
    rates = np.dot(edges, ordered[:m].T)
    for level in range(2):
        for column in range(k + 1):
            tableau[n + level, column] = sides[level, order[column]] if column < m else 0.0
    for edge in range(n):
        for column in range(m):
            tableau[edge, column] = rates[edge, column]
        for axis in range(n):
            tableau[edge, m + axis] = edges[edge, axis]
        tableau[edge, k] = 0.0
        for level in range(2):
            side = sides[level, order[m + edge]]
            for column in range(m):
                tableau[n + level, column] -= side * rates[edge, column]
            for axis in range(n):
                tableau[n + level, m + axis] += side * edges[edge, axis]
    allowed = -1e5 * tie_width(tableau)
    for column in range(m):  # noqa: SIM110 (Numba has no generator expressions)
        if tableau[n, column] < allowed:
            return False
    return True


@inlined
def coordinates_dot(tableau: Floats, first: int, second: int) -> float:
    """Return the inner product of two rows' coordinate parts: edges, or x in row n."""
    k = tableau.shape[1] - 1
    m = k - (tableau.shape[0] - 2)
    total = 0.0
    for column in range(np.uint64(m), np.uint64(k)):
        total += tableau[first, column] * tableau[second, column]
    return total


@inlined
def tie_width(tableau: Floats) -> float:
    """Return the slack below which a row counts as tight; rounding grows with |x|."""
    n = tableau.shape[0] - 2
    return 1e-11 + 1e-14 * math.sqrt(coordinates_dot(tableau, n, n))


@inlined
def set_objective(tableau: Floats, objective: Floats) -> None:
    """Write the dual multipliers of the objective max c . x."""
    n, k = tableau.shape[0] - 2, tableau.shape[1] - 1
    for edge in range(n):
        total = 0.0
        for axis in range(n):
            total += objective[axis] * tableau[edge, np.uint64(k - n + axis)]
        tableau[edge, k] = total


@inlined
def invert_slacks(tableau: Floats, tie: float, inverse: Floats) -> None:
    """Prepare the ratio tests at a vertex, so that none of them divides."""
    n = tableau.shape[0] - 2
    for column in range(inverse.size):
        slack = tableau[n, column]
        inverse[column] = 1.0 / ((slack if slack > 0.0 else 0.0) + tie)


@inlined
def inverse_step(tableau: Floats, edge: int, inverse: Floats) -> float:
    """Return 1 / (the edge's length in steps of -W[:, edge]); 0 if it has no end."""
    largest = 0.0
    for column in range(inverse.size):
        speed = -tableau[edge, column] * inverse[column]
        largest = speed if speed > largest else largest
    return largest


@inlined
def blocking_column(tableau: Floats, edge: int, inverse: Floats) -> int:
    """Do the lexicographic ratio test: the column of the row that ends the edge, or -1."""
    n = tableau.shape[0] - 2
    speed = inverse_step(tableau, edge, inverse) * (1.0 - 1e-15)
    # Nearly always one row ends the edge, and this loop, which vectorises, finds it.
    candidates, column_sum = 0, 0
    for column in range(inverse.size):
        rate = -tableau[edge, column]
        blocks = (rate > _LEAST_RATE) & (rate >= speed * tableau[n, column])
        candidates += blocks
        column_sum += column * blocks
    if candidates == 1:
        return column_sum
    best, least = -1, HUGE
    for column in range(inverse.size):
        rate = -tableau[edge, column]
        if rate > _LEAST_RATE and rate >= speed * tableau[n, column]:
            ratio = tableau[n + 1, column] / rate
            if ratio < least:
                best, least = column, ratio
    return best


@inlined
def exchange(order: Indices, n: int, edge: int, column: int) -> None:
    """Swap a basis row with another in `order`."""
    position = order.size - n + edge
    order[column], order[position] = order[position], order[column]


@inlined
def pivot(tableau: Floats, edge: int, column: int, scratch: Floats, result: Floats | None) -> None:
    """Move along `edge` until the row of `column` is tight: into `result`, or in place."""
    target = tableau if result is None else result
    n, width = tableau.shape[0] - 2, tableau.shape[1]
    m = width - 1 - n
    scale = 1.0 / tableau[edge, column]
    for entry in range(width):
        scratch[entry] = tableau[edge, entry] * scale
    for row in range(n + 2):
        if row == edge:
            for entry in range(width):
                target[row, entry] = scratch[entry]
            continue
        if row == n:  # The point moves one way and the slacks the other.
            for entry in range(np.uint64(m), np.uint64(width)):
                scratch[entry] = -scratch[entry]
        factor = tableau[row, column]
        for entry in range(width):
            target[row, entry] = tableau[row, entry] - factor * scratch[entry]
        target[row, column] = -factor * scale
    target[edge, column] = scale


@inlined
def copy_point(tableau: Floats, point: Floats) -> None:
    """Write the vertex x into `point`."""
    n, k = tableau.shape[0] - 2, tableau.shape[1] - 1
    for axis in range(n):
        point[axis] = tableau[n, k - n + axis]


@kernel
def _project_out(axes: Floats, count: int, vector: Floats) -> float:
    """Remove from `vector` its parts along `count` orthonormal axes; normalise; give the length."""
    if count:
        for _ in range(2):  # Twice is enough for Gram-Schmidt.
            along = np.dot(np.dot(axes[:count], vector), axes[:count])
            for axis in range(vector.size):
                vector[axis] -= along[axis]
    length = math.sqrt(np.dot(vector, vector))
    for axis in range(vector.size):
        vector[axis] /= length + 1e-300
    return length


@kernel
def walk_to_vertex(
    rows: Floats, side: Floats, start: Floats, spare: Floats, point: Floats, order: Indices
) -> bool:
    """Go from 0 along `start`, then outward within the tight faces, to a vertex.

    `spare` is a generic direction for where |x| is flat. On success `order` holds the basis.
    Otherwise the polyhedron has a ray, which is left in `point`.
    """
    k, n = rows.shape
    axes = np.empty((n, n))
    slack, heading = side.copy(), start.copy()
    tight = np.zeros(k, np.bool_)
    point[:] = 0.0
    for count in range(n):
        size = math.sqrt(np.dot(heading, heading))
        if _project_out(axes, count, heading) <= 1e-10 * size:
            for axis in range(n):
                heading[axis] = spare[(axis + count) % n]
            _project_out(axes, count, heading)
        rates = np.dot(rows, heading)
        reach = HUGE
        for row in range(k):
            if rates[row] > 1e-14 and not tight[row]:
                reach = min(reach, (max(slack[row], 0.0) + 1e-13) / rates[row])
        best = -1  # Of the rows that tie, the steepest makes the best-conditioned basis.
        for row in range(k):
            blocks = rates[row] > 1e-14 and not tight[row] and slack[row] <= reach * rates[row]
            if blocks and (best < 0 or rates[row] > rates[best]):
                best = row
        if best < 0:
            for axis in range(n):
                point[axis] = heading[axis]
            return False
        step = max(slack[best], 0.0) / rates[best]
        for row in range(k):
            slack[row] -= step * rates[row]
        for axis in range(n):
            point[axis] += step * heading[axis]
            heading[axis] = point[axis]
            axes[count, axis] = rows[best, axis]
        _project_out(axes, count, axes[count])
        tight[best] = True
        order[k - n + count] = best
    column = 0
    for row in range(k):
        if not tight[row]:
            order[column] = row
            column += 1
    return True


class Vertex:
    """The arrays that the kernels work on, for a set of more than n rows."""

    def __init__(self, rows: Floats, rng: np.random.Generator) -> None:
        k, n = rows.shape
        self.rows = rows
        self.sides = np.ones((2, k))
        self.order = np.empty(k, np.int64)
        self.tableau = np.empty((n + 2, k + 1))
        self.point = np.empty(n)
        self._rng = rng

    @property
    def basis(self) -> Indices:
        """The tight rows."""
        return self.order[-self.rows.shape[1] :]

    def move_to(self, direction: Floats) -> bool:
        """Settle on a vertex at least as far out as the boundary point along `direction`.

        Whether or not that works, `point` is then a direction no worse than the given one.
        """
        k, n = self.rows.shape
        spare = self._rng.standard_normal((n,))
        start = np.array(direction, dtype=np.float64)
        if not walk_to_vertex(self.rows, self.sides[0], start, spare, self.point, self.order):
            return False
        # Loosening only the other rows keeps this basis feasible in the lexicographic sense.
        self.sides[1] = self._rng.uniform(1.0, 2.0, k)
        self.sides[1, self.basis] = 0.0
        return refactor(self.rows, self.sides, self.order, self.tableau)


def sharpen(rows: Floats, point: Floats) -> Floats:
    """Recompute a vertex from its tight rows, free of the drift of many pivots."""
    slack = 1.0 - rows @ point
    tight = slack <= 1e-9
    if not tight.any():
        return point
    correction = lstsq(rows[tight], slack[tight], lapack_driver="gelsy", check_finite=False)
    better: Floats = point + correction[0]
    gains = (rows @ better).max() * norm(point) <= (1.0 - slack.min()) * norm(better)
    return better if gains else point


def vertex_beyond(rows: Floats, direction: Floats, rng: np.random.Generator) -> Floats:
    """Return a vertex at least as far out as the boundary point along `direction`, or a ray."""
    k, n = rows.shape
    point, spare = np.empty(n), rng.standard_normal((n,))
    walk_to_vertex(rows, np.ones(k), np.array(direction), spare, point, np.empty(k, np.int64))
    return point


def as_rows(vectors: Floats) -> Floats:
    """Return the columns as the rows of a new array, in the layout that the kernels expect."""
    return np.array(vectors.T, order="C")
