"""Sets of directions whose cosine measure is known, or is worth finding.

Each function returns a `Construction`, whose `matrix` has one unit vector per column.
"""

from cmbench.families.bases import (
    canonical_minimal_basis,
    maximal_basis,
    minimal_basis,
    optimal_orthogonal_basis,
)
from cmbench.families.construction import Construction
from cmbench.families.grids import signed_weight_vectors, ternary_grid
from cmbench.families.hard import (
    planted_partition,
    root_system_a,
    root_system_d,
    root_system_e6,
    root_system_e7,
    root_system_e8,
)
from cmbench.families.lattices import barnes_wall, coxeter_todd, leech
from cmbench.families.polls import coordinate_poll, ltmads_poll, orthomads_poll, random_poll
from cmbench.families.random_sets import (
    augment,
    augment_with_decoys,
    near_orthogonal_pairs,
    random_spanning_set,
    uniform_set,
)

__all__ = [
    "Construction",
    "augment",
    "augment_with_decoys",
    "barnes_wall",
    "canonical_minimal_basis",
    "coordinate_poll",
    "coxeter_todd",
    "leech",
    "ltmads_poll",
    "maximal_basis",
    "minimal_basis",
    "near_orthogonal_pairs",
    "optimal_orthogonal_basis",
    "orthomads_poll",
    "planted_partition",
    "random_poll",
    "random_spanning_set",
    "root_system_a",
    "root_system_d",
    "root_system_e6",
    "root_system_e7",
    "root_system_e8",
    "signed_weight_vectors",
    "ternary_grid",
    "uniform_set",
]
