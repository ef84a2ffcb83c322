"""From a closed sweep's log to its step of a certificate."""

import math

import numpy as np

from cmbench.errors import CmbenchError
from cmbench.geometry.vectors import Indices
from cmbench.proofs.attempt import Attempt, Proof, packed, packed_indices
from cmbench.proofs.boxes import dive
from cmbench.proofs.boxes.diver import NODES_PER_CALL
from cmbench.proofs.boxes.sweep import Sweep
from cmbench.run import Run

# No larger file can be read back.
MOST_CERTIFICATE_BYTES = 2**31


def explain(sweep: Sweep) -> tuple[Proof, Indices]:
    """Return the step, and the cuts that it uses, which it numbers on from the vectors."""
    problem = sweep.problem
    pages = (sweep if sweep.pages is not None else _repeated(sweep)).pages or []
    links, axes, cuts, counts, used, weights = (
        np.concatenate([page[field] for page in pages]) for field in range(1, 7)
    )
    numbers = np.array([page.number for page in pages]) // NODES_PER_CALL
    starts = np.zeros(numbers.max() + 1, np.int64)
    starts[numbers] = np.cumsum([0, *(len(page.links) for page in pages[:-1])])
    parents = starts[links // (2 * NODES_PER_CALL)] + links // 2 % NODES_PER_CALL
    order = _breadth_first(parents, links, axes != dive.LEAF)
    sizes = counts[order].astype(np.int64)
    firsts = (np.cumsum(counts, dtype=np.int64) - counts)[order]
    entries = np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes)
    entries += np.arange(len(entries))
    used, axes = used[entries], axes[order]
    weights = weights[entries] * (problem.scales * problem.unit).astype(np.float32)[used]
    kept = np.zeros(len(problem.rows), bool)
    kept[: problem.vectors] = kept[used] = True
    step = {
        "rule": "boxes",
        "axes": problem.axes,
        "rho": sweep.level * problem.unit**2,
        "splits": packed(axes, "u1"),
        "thresholds": packed(cuts[order][axes != dive.LEAF] * problem.unit, "<f4"),
        "counts": packed(sizes, "u1"),
        "rows": packed_indices((np.cumsum(kept, dtype=np.int32) - 1)[used], int(kept.sum())),
        "multipliers": packed(weights, "<f4"),
    }
    return step, problem.cuts[kept[problem.vectors :]]


def _breadth_first(parents: Indices, links: Indices, splits: np.ndarray) -> Indices:
    children, inner = np.zeros((len(links), 2), np.int64), np.flatnonzero(links >= 0)
    children[parents[inner], links[inner] % 2] = inner
    levels = [np.flatnonzero(links < 0)]
    while len(levels[-1]):
        levels.append(children[levels[-1][splits[levels[-1]]]].ravel())
    return np.concatenate(levels)


def _repeated(sweep: Sweep) -> Sweep:
    index = np.min_scalar_type(sweep.problem.vectors - 1).itemsize
    size = 4 / 3 * (4 * sweep.nodes + (4 + index) * sweep.multipliers)
    if size > MOST_CERTIFICATE_BYTES:
        raise CmbenchError(
            f"the certificate would take {size / 2**30:.1f} GiB, past the limit of 2 GiB; "
            "a wider tolerance or a threshold gives a shorter proof"
        )
    rows = np.eye(sweep.problem.n)  # Nothing is found this time, so any rows will do.
    attempt = Attempt(rows, Run(rows, time_limit=math.inf), lambda _: None, 0.0)
    again = Sweep(sweep.problem, sweep.level, whole_log=True)
    again.advance(attempt, lambda: 0.0, alone=True)
    return again
