"""Check what `make reproduce-ci` wrote. A slow machine may finish less, but none wrongly."""

import sys
from pathlib import Path

import pandas as pd

from cmbench.solvers.registry import BUILT_IN

EXACT = ["basis", "kkt", "vertex", "auto"]


def main(folder):
    rows = pd.concat([pd.read_csv(folder / f"{name}.csv") for name in ("small", "large")])
    error = (rows["value"] - rows["known"]) / rows["known"]
    exact, status = rows["solver"].isin(EXACT), rows["status"]
    ended = ~status.isin(["time_limit", "killed", "skipped"])
    best = rows.groupby("instance")["value"].transform("min")
    faults = {
        "failed": status.isin(["crashed", "invalid", "out_of_memory"]),
        "skipped, though it needs no licence": (status == "skipped")
        & ~rows["solver"].str.contains("gurobi"),
        "value below the known one": error < -1e-12,
        "bound above the known value": rows["lower_bound"] > rows["known"],
        "bound above a vector's value": rows["lower_bound"] > best,
        "exact solver ended without a proof": exact & ended & (status != "optimal"),
        "proved a wrong value": (status == "optimal")
        & (error > exact.map({True: 1e-6, False: 1e-3})),
        "stopped short of the known value": (status == "reached_known") & (error > 1e-12),
    }
    for name, faulty in faults.items():
        assert not faulty.any(), f"{name}:\n{rows[faulty].to_string()}"
    names = {solver.name for solver in BUILT_IN}
    assert names <= set(pd.read_csv(folder / "report/summary.csv")["solver"])
    assert set(EXACT) <= set(rows.loc[status == "optimal", "solver"])
    print(
        f"{len(rows)} runs agree with the known answers; {(status == 'optimal').sum()} are proofs."
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
