"""Our counts beside Hare and Sun's, family by family, on the sets that both ran."""

import pandas as pd

from cmbench.formats.tables import ResultTable, read_results
from cmbench.report.comparison import Selection, compare
from scripts.common import RESULTS, SHARED, save_table

# Their table's six decimals allow no more.
DIGITS = 3
THEIR_NAMES = {
    "kkt": "Regis KKT",
    "basis": "Jarry-Bolduc 2020",
    "vertex": "LRS Vertex Enumeration Rational",
    "randlp": "Random Linear Program",
    "gurobi-qp": "QP Gurobi",
    "gurobi-qclp": "QCLP Gurobi",
}


def _known_tests(table: ResultTable) -> pd.DataFrame:
    tests = compare([table], DIGITS, Selection()).tests
    return tests[tests["has_known"]]


def side_by_side(ours: ResultTable, theirs: ResultTable) -> pd.DataFrame:
    """Count the tests solved. Theirs count only in the families and dimensions that we ran.

    Their sets are other draws of the same recipes, so a family and a dimension is the finest match.
    """
    own, published = _known_tests(ours), _known_tests(theirs)
    rows = []
    for (solver, family), part in own[own["ran"]].groupby(["curve", "family"], sort=False):
        row = {"solver": solver, "family": family, "sets": len(part), "solved": sum(part["solved"])}
        like = published[(published["family"] == family) & published["n"].isin(part["n"])]
        for column, suffix in (("published", ""), ("published_8_threads", " Multithread")):
            match = like[like["curve"] == f"{THEIR_NAMES.get(str(solver))}{suffix} (published)"]
            if len(match):
                row |= {"published_tests": len(match), column: sum(match["solved"])}
        rows.append(row)
    return pd.DataFrame(rows).convert_dtypes()


if __name__ == "__main__":
    paths = RESULTS / "reproduction.csv", SHARED / "authors/benchmark_results.csv"
    save_table(side_by_side(*map(read_results, paths)), RESULTS / "reproduction_counts.csv")
