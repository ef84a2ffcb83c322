"""A group's fundamental domain: its cuts, its axes, and a set for which it is exact."""

import numpy as np

from cmbench.geometry.vectors import EPS, Floats, Indices
from cmbench.proofs.attempt import Attempt
from cmbench.proofs.boxes import principal_frame
from cmbench.proofs.symmetry.finding import Group, best_turn


def cuts_of(group: Group, k: int) -> Indices:
    """Return the pairs (d, b) with d.x <= b.x, less those that follow from a later level's."""
    cuts, beaten = [], np.zeros(k, bool)
    for base, orbit in zip(group.base[::-1], group.orbits[::-1], strict=True):
        images = orbit[~beaten[orbit] & (orbit != base)]
        cuts.append(np.column_stack([images, np.full(len(images), base)]))
        beaten[images] = True
    return np.vstack(cuts)


def axes_of(rows: Floats, group: Group) -> Floats:
    """Return orthonormal axes that follow the base rows, around which the domain lies."""
    return np.linalg.qr(np.vstack([rows[group.base], principal_frame(rows).T]).T)[0]


def drift_of(rows: Floats, group: Group) -> float:
    """Bound, with room to spare, what the checker charges for the maps' errors."""
    n = rows.shape[1]
    misfit = max(best_turn(rows, permutation)[1] for permutation in group.permutations)
    # The checker's maps are fitted by least squares, and it charges for their skew as well.
    widths = np.linalg.eigvalsh(rows.T @ rows)
    skew = 3 * (misfit + 4 * EPS) * np.sqrt(len(rows) / max(widths[0], EPS**2))
    return float(1.2 * group.length * (skew + (n + 4) * n * EPS))


def symmetrised(rows: Floats, group: Group, attempt: Attempt) -> Floats:
    """Return a nearby set that is symmetric to rounding. Each random mean halves the variance."""
    pool, calm = [*group.permutations, np.arange(len(rows))], 0
    for step in range(300):
        for _ in range(20 * len(pool) if step == 0 else 8):  # Product replacement.
            first, second = attempt.rng.choice(len(pool), 2, replace=False)
            pool[first] = pool[first][pool[second]]
        turn, misfit = best_turn(rows, pool[first])
        rows = (rows + rows[pool[first]] @ turn.T) / 2
        calm = calm + 1 if misfit < 8 * rows.shape[1] * EPS else 0
        if calm == 8 or attempt.done:
            break
    return np.asarray(rows / max(np.linalg.norm(rows, axis=1).max(), 1.0))
