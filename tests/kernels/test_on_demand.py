import json
import subprocess
import sys

SCRIPT = """
import json, sys
import numpy as np
from numba.core.dispatcher import Dispatcher
import cmbench

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("cmbench.")]
    kernels = [k for module in modules for k in vars(module).values() if isinstance(k, Dispatcher)]
    return sorted({kernel.__module__ for kernel in kernels if kernel.signatures})

sets = [[[1, 0, -1, 0], [0, 1, 0, -1]], np.eye(3), np.random.default_rng(0).normal(size=(3, 12))]
statuses = [cmbench.cosine_measure(matrix, time_limit=300).status for matrix in sets]
before = loaded()
from cmbench.solvers import auto
auto.warm_up()
print(json.dumps([statuses, before, loaded()]))
"""


def test_a_small_set_waits_for_no_kernel_of_boxes_signs_or_search():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, check=True)
    statuses, before, after = json.loads(done.stdout)
    assert statuses == ["optimal"] * 3
    for package in ("cmbench.proofs.boxes", "cmbench.proofs.signs", "cmbench.kernels.search"):
        assert not any(module.startswith(package) for module in before)
        assert any(module.startswith(package) for module in after)
