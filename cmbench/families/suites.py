"""The named collections: which sets they hold, and where each one's file goes."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cmbench.errors import InputError, unknown_name
from cmbench.families import bases, grids, hard, lattices, polls, random_sets
from cmbench.families.construction import Construction
from cmbench.geometry.spanning import uncovered_direction
from cmbench.geometry.vectors import check_size

PAPER_DIMENSIONS = (10, 13, 15, 18, 21, 24, 27, 30, 40, 50, 60, 70, 80, 90, 100)
_HARD_DIMENSIONS = (10, 20, 30, 50, 100, 200)
_ROOT_DIMENSIONS = (10, 20, 30, 50)
_PAIR_DIMENSIONS = (20, 40, 60, 80, 100, 115, 130, 150)
_DENSE_DIMENSIONS = (4, 6, 8, 10, 12, 14)
_GRID_DIMENSIONS = (3, 4, 5, 6, 7, 8)
_POLL_DIMENSIONS = (2, 3, 5, 10, 15, 20, 30, 50, 100)

# Weight-w vectors multiply so fast that a usual --dims would otherwise fill the disk.
_MOST_WEIGHT_VECTORS = 10_000

Parameters = dict[str, Any]


@dataclass(frozen=True)
class _Family:
    """`variants(n)` maps each modifier to the arguments of `build`; random ones also get `rng`."""

    build: Callable[..., Construction]
    dimensions: Sequence[int]
    variants: Callable[[int], dict[str, Parameters]] = lambda n: {"": {}}
    random_instances: int = 0
    size: Callable[[int], int] = lambda n: 2 * n


@dataclass(frozen=True)
class Entry:
    """One file of a suite."""

    instance: str
    parameters: Parameters
    _family: _Family

    def build(self, seed: int) -> Construction:
        """Make the set. It depends on the seed and its own name, and on nothing else."""
        if not self._family.random_instances:
            return self._family.build(**self.parameters)
        digest = hashlib.sha256(f"{seed}/{self.instance}".encode()).digest()
        rng = np.random.default_rng(int.from_bytes(digest))
        return self._family.build(**self.parameters, rng=rng)


def _shifts(n: int) -> dict[str, Parameters]:
    shifts = {"0": 0.0, "1_2n": 1 / (2 * n), "2_3n": 2 / (3 * n)}
    return {f"delta={name}": {"delta": delta} for name, delta in shifts.items()}


def _orthogonal_sizes(n: int) -> dict[str, Parameters]:
    sizes = (max(5 * n // 4, n + 1), 7 * n // 4)
    return {f"s={size}": {"size": size} for size in sizes}


def _partitions(n: int) -> dict[str, Parameters]:
    return {f"m={share / 100}n": {"m": max(2, share * n // 100)} for share in (75, 50, 35, 20)}


def _small_measures(n: int) -> dict[str, Parameters]:
    return {f"cm=1e-{digits}": {"cosine_measure": 10.0**-digits} for digits in (4, 6, 8)}


def _multiples(key: str, label: str, factors: Sequence[float], n: int) -> dict[str, Parameters]:
    return {f"{label}={factor}n": {key: int(factor * n)} for factor in factors}


def _dense_sizes(n: int) -> dict[str, Parameters]:
    sizes = (200, 1000, 5000) if n <= max(_DENSE_DIMENSIONS) else ()
    return {f"s={size}": {"size": size} for size in sizes}


def _weights(n: int) -> dict[str, Parameters]:
    return {
        f"w={weight}": {"weight": weight}
        for weight in (3, 4)
        if weight < n and grids.weight_count(n, weight) <= _MOST_WEIGHT_VECTORS
    }


def _only_in(dimension: int, build: Callable[[], Construction]) -> _Family:
    return _Family(lambda n: build(), (dimension,), lambda n: {"": {}} if n == dimension else {})


def _augmented(n: int, delta: float, rng: np.random.Generator) -> Construction:
    return random_sets.augment(bases.maximal_basis(n, delta), n * n, rng)


def _decoyed(n: int, base: str, rng: np.random.Generator) -> Construction:
    if base == "minimal":
        return random_sets.augment_with_decoys(bases.minimal_basis(n), 10 * n, rng)
    blocks = bases.optimal_orthogonal_basis(n, n + max(1, n // 4))
    return random_sets.augment_with_decoys(blocks, 10 * n, rng)


def _uniform_spanning(n: int, size: int, rng: np.random.Generator) -> Construction:
    while True:
        drawn = random_sets.uniform_set(n, size, rng)
        if uncovered_direction(drawn.matrix.T) is None:
            return drawn


SUITES: dict[str, dict[str, _Family]] = {
    "paper": {
        "min_can_pbasis": _Family(bases.canonical_minimal_basis, PAPER_DIMENSIONS),
        "min_pbasis": _Family(bases.minimal_basis, PAPER_DIMENSIONS, _shifts),
        "max_pbasis": _Family(bases.maximal_basis, PAPER_DIMENSIONS, _shifts),
        "augmented_max_pbasis": _Family(_augmented, PAPER_DIMENSIONS, _shifts, 3, lambda n: n * n),
        "optimal_orthogonal": _Family(
            bases.optimal_orthogonal_basis, PAPER_DIMENSIONS, _orthogonal_sizes
        ),
        "random_pspan": _Family(
            random_sets.random_spanning_set, PAPER_DIMENSIONS, random_instances=3
        ),
    },
    "hard": {
        "planted_partition": _Family(hard.planted_partition, _HARD_DIMENSIONS, _partitions, 3),
        "root_a": _Family(hard.root_system_a, _ROOT_DIMENSIONS, size=lambda n: n * (n + 1)),
        "root_d": _Family(
            hard.root_system_d,
            _ROOT_DIMENSIONS,
            lambda n: {"": {}} if n >= 3 else {},
            size=lambda n: 2 * n * (n - 1),
        ),
        "root_e6": _only_in(6, hard.root_system_e6),
        "root_e7": _only_in(7, hard.root_system_e7),
        "root_e8": _only_in(8, hard.root_system_e8),
        "coxeter_todd": _only_in(12, lattices.coxeter_todd),
        "barnes_wall": _only_in(16, lattices.barnes_wall),
        "ternary_grid": _Family(
            grids.ternary_grid,
            _GRID_DIMENSIONS,
            lambda n: {"": {}} if n <= max(_GRID_DIMENSIONS) else {},
        ),
        "signed_weight": _Family(grids.signed_weight_vectors, (6, 10, 13), _weights),
        "decoy_augmented": _Family(
            _decoyed,
            _HARD_DIMENSIONS,
            lambda n: {f"base={base}": {"base": base} for base in ("minimal", "orthogonal")},
            3,
            lambda n: 12 * n,
        ),
        "thin_min_pbasis": _Family(bases.minimal_basis, _HARD_DIMENSIONS, _small_measures),
        "thin_max_pbasis": _Family(bases.maximal_basis, _HARD_DIMENSIONS, _small_measures),
        "large_random_pspan": _Family(
            random_sets.random_spanning_set,
            _HARD_DIMENSIONS,
            lambda n: _multiples("size", "s", [3], n) if n >= 5 else {},
            3,
            lambda n: 3 * n,
        ),
        "uniform": _Family(
            _uniform_spanning,
            _HARD_DIMENSIONS,
            partial(_multiples, "size", "s", [3, 10]),
            3,
            lambda n: 10 * n,
        ),
        "dense_uniform": _Family(_uniform_spanning, _DENSE_DIMENSIONS, _dense_sizes, 3),
        "near_orthogonal": _Family(
            random_sets.near_orthogonal_pairs, _PAIR_DIMENSIONS, random_instances=3
        ),
    },
    "polls": {
        "coordinate": _Family(polls.coordinate_poll, _POLL_DIMENSIONS),
        "ltmads": _Family(
            polls.ltmads_poll,
            _POLL_DIMENSIONS,
            lambda n: {"s=n+1": {"minimal": True}, "s=2n": {"minimal": False}},
            3,
        ),
        "orthomads": _Family(polls.orthomads_poll, _POLL_DIMENSIONS),
        "random_pairs": _Family(
            polls.random_poll,
            _POLL_DIMENSIONS,
            partial(_multiples, "pairs", "pairs", [0.5, 1, 2]),
            3,
            lambda n: 4 * n,
        ),
    },
}


def suite_entries(
    suite: str, dimensions: Sequence[int] | None = None, families: Sequence[str] | None = None
) -> list[Entry]:
    """List a suite's files, having checked the whole request."""
    if suite not in SUITES:
        raise InputError(unknown_name("suite", suite, SUITES))
    for name in families or ():
        if name not in SUITES[suite]:
            homes = [other for other in SUITES if name in SUITES[other]]
            if homes:
                raise InputError(f"family {name!r} is in another suite; add --suite {homes[0]}")
            raise InputError(unknown_name("family", name, SUITES[suite]))
    if dimensions and min(dimensions) < 2:
        raise InputError(f"dimension {min(dimensions)} is too small; use 2 or more")
    entries = [
        entry
        for name in dict.fromkeys(families or SUITES[suite])
        for n in dict.fromkeys(dimensions or SUITES[suite][name].dimensions)
        for entry in _entries(name, SUITES[suite][name], n)
    ]
    if not entries:
        raise InputError("those families have no set in those dimensions; leave out --dims")
    return entries


def _entries(name: str, family: _Family, n: int) -> Iterator[Entry]:
    try:
        check_size(n, family.size(n))
    except InputError as error:
        raise InputError(f"{name} at n={n}: {error}, or leave it out with --families") from None
    for modifier, parameters in family.variants(n).items():
        for index in range(1, max(family.random_instances, 1) + 1):
            parts = (name, f"n={n}", modifier, f"test_{index}")
            yield Entry("/".join(filter(None, parts)), {"n": n, **parameters}, family)
