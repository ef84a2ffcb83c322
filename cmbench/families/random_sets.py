"""Random sets, and random vectors added to a set without changing its cosine measure."""

import math

import numpy as np
from scipy.optimize import brentq

from cmbench.errors import InputError
from cmbench.families.construction import Construction, Seed, check_count, with_opposites
from cmbench.geometry.vectors import Floats, check_size, normalise


def uniform_set(n: int, size: int, rng: Seed = None) -> Construction:
    """Return `size` vectors uniform on the sphere.

    Returns
    -------
    Construction
        Of unknown cosine measure. Fewer than about 2n vectors rarely span positively.

    Examples
    --------
    >>> from cmbench import families
    >>> families.uniform_set(3, 12, rng=0).matrix.shape
    (3, 12)
    """
    check_count("the dimension", n, 1)
    check_count("size", size, 1)
    check_size(n, size)
    return Construction(normalise(np.random.default_rng(rng).standard_normal((n, size))))


def near_orthogonal_pairs(n: int, noise: float = 0.1, rng: Seed = None) -> Construction:
    """Return ± the columns of I + noise G / sqrt(n), normalised, for a standard Gaussian G.

    Parameters
    ----------
    n
        The dimension.
    noise
        About how far each coordinate vector moves. When it is small, all 2^n holes are alike.
    rng
        A seed or a generator.

    Returns
    -------
    Construction
        2n vectors, of unknown cosine measure.

    Examples
    --------
    >>> from cmbench import families
    >>> families.near_orthogonal_pairs(10, rng=0).matrix.shape
    (10, 20)
    """
    check_count("the dimension", n, 1)
    check_size(n, 2 * n)
    if not 0 <= noise < math.inf:
        raise InputError(f"noise must be finite and at least 0, not {noise!r}")
    gaussian = np.random.default_rng(rng).standard_normal((n, n))
    return Construction(with_opposites(normalise(np.eye(n) + noise / math.sqrt(n) * gaussian)))


def random_spanning_set(n: int, size: int | None = None, rng: Seed = None) -> Construction:
    """Return a random positive spanning set (Hare and Sun, section 5.5), of unknown value.

    It is a diagonally dominant basis, and minus the sums over random runs of consecutive basis
    vectors that together cover them all. By default runs are drawn until they do, given that
    n + 1 < size < 2n (size 4 for n = 2). A given `size` must be at least 2n.

    Returns
    -------
    Construction
        A positive spanning set, of unknown cosine measure.

    Examples
    --------
    >>> from cmbench import families
    >>> families.random_spanning_set(10, 25, rng=0).matrix.shape
    (10, 25)
    """
    check_count("the dimension", n, 2)
    check_size(n, size or 2 * n)
    generator = np.random.default_rng(rng)
    basis = generator.random((n, n))
    np.fill_diagonal(basis, basis.sum(axis=0))
    longest = max(2, (n + 1) // 2)
    runs = np.array([(i, j) for i in range(n) for j in range(i + 1, min(i + longest, n) + 1)])
    if size is not None:
        check_count("size", size, 2 * n, n + len(runs))
    index = np.arange(n)[:, None]
    while True:
        count = max(n - 1, 2) if size is None else size - n
        starts, ends = runs[generator.choice(len(runs), count, replace=False)].T
        member = (starts <= index) & (index < ends)
        if member.any(axis=1).all():
            needed = max(member.argmax(axis=1).max() + 1, 2) if size is None else count
            return Construction(normalise(np.hstack([basis, -basis @ member[:, :needed]])))


def augment(base: Construction, count: int, rng: Seed = None) -> Construction:
    """Add `count` vectors, uniform on the sphere outside the cap around the cosine vector.

    They leave that hole empty, so the cosine measure stays (Hare and Sun, section 5.1).

    Returns
    -------
    Construction
        The vectors of `base` and then the new ones, with its cosine measure and vector.

    Examples
    --------
    >>> from cmbench import families
    >>> made = families.augment(families.maximal_basis(4), 16, rng=0)
    >>> made.matrix.shape, made.cosine_measure
    ((4, 24), 0.5)
    """
    value, hole = _hole_of(base, count)
    generator = np.random.default_rng(rng)
    added = np.empty((len(hole), 0))
    while added.shape[1] < count:
        drawn = normalise(generator.standard_normal((len(hole), count)))
        added = np.hstack([added, drawn[:, hole @ drawn <= value]])
    return Construction(np.hstack([base.matrix, added[:, :count]]), value, hole)


def augment_with_decoys(base: Construction, count: int, rng: Seed = None) -> Construction:
    """Add `count` vectors outside the cap, placed so that the whole set sums to 0 (for n > 2).

    After `augment`, minus the centroid points at the hole. Here most decoys lie just outside the
    cap and a few lie far below it, so that their heights cancel and still vary widely.

    Returns
    -------
    Construction
        The vectors of `base` and then the decoys, with its cosine measure and vector.

    Examples
    --------
    >>> from cmbench import families
    >>> made = families.augment_with_decoys(families.maximal_basis(4), 40, rng=0)
    >>> made.matrix.shape, made.cosine_measure
    ((4, 48), 0.5)
    """
    value, hole = _hole_of(base, count)
    check_count("count", count, base.matrix.shape[1])
    generator = np.random.default_rng(rng)
    total = base.matrix.sum(axis=1)
    rim = value * generator.uniform(0.5, 0.95, count)
    depth = generator.lognormal(0.0, 2.0, count)

    def heights(scale: float) -> Floats:
        return np.asarray(np.maximum(rim - scale * depth, -0.95))

    def imbalance(scale: float) -> float:
        return float(heights(scale).sum() + hole @ total)

    height = heights(brentq(imbalance, 0.0, 1e9) if imbalance(0.0) > 0 else 0.0)
    flatten = np.eye(len(hole)) - np.outer(hole, hole)
    across = generator.standard_normal((len(hole), count))
    for _ in range(200):
        across = flatten @ (across - (across.sum(axis=1) + total)[:, None] / count)
        across *= np.sqrt(1 - height**2) / np.linalg.norm(across, axis=0)
    return Construction(np.hstack([base.matrix, across + np.outer(hole, height)]), value, hole)


def _hole_of(base: Construction, count: int) -> tuple[float, Floats]:
    if base.cosine_measure is None or base.cosine_vector is None or base.cosine_measure <= 0:
        raise InputError("augmenting needs a positive spanning set with a known cosine vector")
    check_count("count", count, 0)
    check_size(len(base.matrix), count)
    return base.cosine_measure, base.cosine_vector
