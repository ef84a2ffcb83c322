import sys

from benchmarks import enumerators, harness_cost, linear_programs, scale
from cmbench.kernels.threads import limit_blas

PARTS = {
    "randlp": linear_programs.main,
    "subsets": enumerators.subsets,
    "vertex": enumerators.vertices,
    "scale": scale.main,
    "harness": harness_cost.main,
}

if __name__ == "__main__":
    names = sys.argv[1:] or list(PARTS)
    if not set(names) <= set(PARTS):
        sys.exit(f"choose from: {', '.join(PARTS)}")
    with limit_blas(1):
        for name in names:
            print(f"\n== {name}", flush=True)
            PARTS[name]()
