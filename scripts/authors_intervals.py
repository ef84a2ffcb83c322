"""Set our intervals for Hare and Sun's random sets beside the best values that they published."""

from cmbench.formats.tables import read_results
from scripts.common import RESULTS, SHARED, runs_of, save_table

ours = runs_of("authors").set_index("instance")
theirs = read_results(SHARED / "authors/benchmark_results.csv").rows
table = ours.loc[
    ours["solver"] == "auto", ["n", "k", "lower_bound", "value", "status", "wall_time"]
]
table.insert(2, "published", theirs.groupby("instance")["value"].min())
table.insert(5, "gap", 1 - table["lower_bound"] / table["value"])
save_table(table.sort_values(["n", "instance"]).reset_index(), RESULTS / "authors_intervals.csv")
