"""Sets with 3n to 16n vectors, which the paper's collection lacks: it jumps from 2n to 2n + n²."""

import numpy as np

from cmbench import families
from cmbench.formats.sets import write_set
from scripts.common import SETS, spanning_uniform

DIMENSIONS = (10, 15, 21, 30, 50, 100)
# 16 keeps n = 100 within Gurobi's limited licence.
RATIOS = (3, 5, 8, 16)


def main() -> None:
    """Write three augmented bases of each size, with the paper's δ, and three uniform sets."""
    for n in DIMENSIONS:
        for ratio in RATIOS:
            for index, delta in enumerate((0.0, 1 / (2 * n), 2 / (3 * n)), 1):
                rng = np.random.default_rng([n, ratio, index])
                augmented = families.augment(families.maximal_basis(n, delta), (ratio - 2) * n, rng)
                sets = {
                    "augmented_max_pbasis": (augmented.matrix, augmented.cosine_measure),
                    "uniform": (spanning_uniform(n, ratio * n, index), None),
                }
                for family, (matrix, value) in sets.items():
                    path = SETS / f"crossover/{family}/n={n}/s={ratio}n/test_{index}.json"
                    path.parent.mkdir(parents=True, exist_ok=True)
                    write_set(path, matrix, value)


if __name__ == "__main__":
    main()
