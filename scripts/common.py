"""What the scripts share: where things lie, and a measurement that is checked."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import cmbench
from cmbench import families
from cmbench.formats.tables import read_results
from cmbench.geometry.vectors import Floats
from cmbench.report.markup import as_csv

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "results"
SHARED = ROOT.parent / "shared"
SETS = ROOT / os.environ.get("SETS", "reproduction/reference")

Row = dict[str, Any]


def runs_of(part: str) -> pd.DataFrame:
    """Return the rows of one of the results files."""
    return read_results(RESULTS / f"{part}.csv").rows


def save_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV whole, so that a script that is stopped leaves the last one."""
    scratch = path.with_suffix(".part")
    scratch.write_bytes(as_csv(table))
    scratch.replace(path)


def stored_rows(path: Path) -> list[Row]:
    """Return what an earlier, stopped run of a script saved."""
    if not path.exists():
        return []
    # Older versions of pandas may misread a float's last digit.
    exact = dict.fromkeys(["lower_bound", "value"], lambda text: float(text or "nan"))
    table = pd.read_csv(path, converters=exact)
    return [{str(key): cell for key, cell in row.items()} for row in table.to_dict("records")]


def save_figure(figure: Figure, name: str) -> None:
    """Write one of the manual's figures."""
    figure.savefig(RESULTS / "figures" / f"{name}.png", bbox_inches="tight", dpi=130)


def spanning_uniform(n: int, k: int, seed: int) -> Floats:
    """Return the first uniform set from that seed that spans positively. It needs k ≥ 2n or so."""
    rng = np.random.default_rng([n, k, seed])
    while not cmbench.is_positive_spanning(matrix := families.uniform_set(n, k, rng).matrix):
        pass
    return matrix


def certified(
    matrix: Floats, limit: float, opposites: bool = False, at_least: float | None = None
) -> tuple[Row, Floats]:
    """Run `auto` on one thread. Return the interval as `verify` confirms it, and the vector.

    If the certificate is too long to write, the interval is the solver's and the status says so.
    """
    with threadpool_limits(1):
        result = cmbench.cosine_measure(
            matrix, time_limit=limit, opposites=opposites, at_least=at_least
        )
        row: Row = {
            "status": f"{result.status}, not verified",
            "lower_bound": result.lower_bound,
            "value": result.value,
            "seconds": result.wall_time,
            "rules": "",
        }
        try:
            certificate = result.certificate
        except cmbench.CmbenchError:
            return row, result.vector
        verdict = cmbench.verify(matrix, certificate, opposites=opposites)
    row |= {"status": result.status, "lower_bound": verdict.lower_bound, "value": verdict.value}
    return row | {"rules": " ".join(verdict.rules)}, result.vector
