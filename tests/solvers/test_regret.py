"""A slice of `benchmarks/regret.py`, by counted work."""

import pytest

from benchmarks import regret
from benchmarks.common import disguised
from cmbench import families

SETS = {
    "Gaussian (16, 24)": lambda: regret.closed_gaussian(16, 24, 0),
    "Gaussian (20, 32)": lambda: regret.closed_gaussian(20, 32, 1),
    "Gaussian (20, 40)": lambda: regret.closed_gaussian(20, 40, 1),
    "Gaussian (28, 36)": lambda: regret.closed_gaussian(28, 36, 0),
    "uniform (5, 2000)": lambda: families.uniform_set(5, 2000, 0).matrix,
    "uniform (10, 100)": lambda: families.uniform_set(10, 100, 0).matrix,
    "random (24, 52)": lambda: families.random_spanning_set(24, 52, 0).matrix,
    "pairs 70": lambda: families.near_orthogonal_pairs(70, rng=0).matrix,
    "D16": lambda: families.root_system_d(16).matrix,
    "orthogonal (30, 45)": lambda: families.optimal_orthogonal_basis(30, 45).matrix,
}


@pytest.mark.parametrize("rotation", range(2))
@pytest.mark.parametrize("name", SETS)
def test_auto_is_not_far_behind_its_best_rule(name, rotation):
    vectors = disguised(SETS[name](), rotation)
    whole = regret.effort(vectors, regret.PROVERS, most_work=1.0).work
    assert whole < 1.0
    too_good = (whole - regret.ALLOWANCE) / regret.FACTOR
    assert regret.best_alone(vectors, too_good)[0].work >= too_good


def test_a_rule_that_beats_the_limit_is_seen():
    vectors = disguised(SETS["D16"]())
    assert regret.best_alone(vectors, 0.1)[1] == "symmetry"
