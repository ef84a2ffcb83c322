"""Set our intervals for Hare and Sun's random sets beside the best values that they published."""

from pathlib import Path

from cmbench.formats.tables import read_results
from cmbench.report.markup import as_csv

RESULTS = Path(__file__).resolve().parents[1] / "results"

ours = read_results(RESULTS / "authors.csv").rows.set_index("instance")
theirs = read_results(RESULTS.parents[1] / "shared/authors/benchmark_results.csv").rows
table = ours.loc[
    ours["solver"] == "auto", ["n", "k", "lower_bound", "value", "status", "wall_time"]
]
table.insert(2, "published", theirs.groupby("instance")["value"].min())
table.insert(5, "gap", 1 - table["lower_bound"] / table["value"])
(RESULTS / "authors_intervals.csv").write_bytes(
    as_csv(table.sort_values(["n", "instance"]).reset_index())
)
