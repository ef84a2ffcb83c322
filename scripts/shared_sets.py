"""`auto` on other people's sets, beside the figures that they published."""

import csv
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import cmbench
from cmbench import families
from cmbench.geometry.vectors import Floats
from scripts.common import RESULTS, SHARED, Row, certified, save_table, stored_rows

LIMIT = 600.0
# A measure above 1/2 shows that no sphere can be added to a kissing configuration.
NO_ROOM = 0.5001


class Listed(NamedTuple):
    """A file in the folder of sets, what its makers say of it, and how it is to be read."""

    file: str
    source: str
    published: str = ""
    opposites: bool = False
    reading: dict[str, Any] | None = None
    at_least: float | None = None


# It is built here, and has no file.
_LEECH = Listed("leech", "cmbench.families.leech")
_AS_PUBLISHED = (
    Listed(
        "c48u9.quat", "C. Karney, cffk/orientation", "alpha=38.45 deg", True, {"columns": "1-4"}
    ),
    Listed("grassc.4.1.60.txt", "Conway-Hardin-Sloane line packings", "", True, {"dim": 4}),
    Listed("small_25.bvec", "DIPY", "", True),
    Listed("reg24-5.ext", "cddlib"),
)


def listed_sets() -> Iterator[Listed]:
    """Yield the Leech lattice, the sets of the index, and those kept as their makers ship them."""
    yield _LEECH
    with (SHARED / "sets/index.csv").open(encoding="utf-8") as index:
        for row in csv.DictReader(index):
            at_least = NO_ROOM if row["file"].startswith("kissing") else None
            yield Listed(row["file"], row["source"], row["published"], at_least=at_least)
    for listed in _AS_PUBLISHED:
        yield listed._replace(file=f"as_published/{listed.file}")


def cut_of(basis: Floats, vector: Floats) -> int:
    """Return the weight of the cut that a direction's signs make.

    Off its diagonal, the inverse Gram matrix is a multiple of minus the graph's weights, which are
    whole numbers with a least size of 1.
    """
    weights = -np.triu(np.linalg.inv(basis.T @ basis), 1)
    sizes = np.abs(weights)
    weights /= sizes[sizes > 1e-7 * sizes.max()].min()
    if not np.allclose(weights, weights.round(), atol=1e-4):
        raise ValueError("the graph's weights are not whole multiples of the least")
    side = basis.T @ vector > 0
    return int(weights.round()[side[:, None] != side].sum())


def in_their_terms(listed: Listed, matrix: Floats, value: float, vector: Floats) -> str:
    """Turn our best value into the quantity that the set's makers quote."""
    if listed.file.startswith("maxcut"):
        return f"cut {cut_of(matrix[:, : len(matrix)], vector)}"
    degrees = math.degrees(math.acos(value))
    if listed.published.startswith("alpha"):  # A rotation turns by twice its quaternion's angle.
        return f"alpha={2 * degrees:.4f} deg"
    return f"{degrees:.7f} deg" if listed.published.endswith("deg") else ""


def measure(listed: Listed) -> Row:
    """Return one row of the table."""
    if listed == _LEECH:
        matrix = families.leech().matrix
    else:
        matrix = cmbench.read_set(SHARED / "sets" / listed.file, **listed.reading or {})
    found, vector = certified(matrix, LIMIT, listed.opposites, listed.at_least)
    return {
        "file": listed.file,
        "n": len(matrix),
        "k": matrix.shape[1] * (2 if listed.opposites else 1),
        "at_least": listed.at_least,
        **found,
        "published": listed.published,
        "ours": in_their_terms(listed, matrix, found["value"], vector),
        "source": listed.source,
    }


def main() -> None:
    """Measure the sets that the file lacks, two at once."""
    path = RESULTS / "shared_sets.csv"
    rows = stored_rows(path)
    left = [listed for listed in listed_sets() if listed.file not in {row["file"] for row in rows}]
    for row in Parallel(2, return_as="generator", batch_size=1)(map(delayed(measure), left)):
        rows.append(row)
        save_table(pd.DataFrame(rows), path)
        print(f"{row['file']}: {row['status']} in {row['seconds']:.3g} s", flush=True)


if __name__ == "__main__":
    main()
