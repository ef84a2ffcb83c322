"""Matrix Market files, through SciPy."""

import io
import re

from cmbench.errors import InputError
from cmbench.formats.readers.table import (
    Table,
    array_table,
    check_shape,
    floats_in,
    library_errors,
)

BANNER = re.compile(r"^[ \t]*%%?[ \t]*MatrixMarket[ \t]+(matrix.*)", re.IGNORECASE | re.MULTILINE)


def read_matrix_market(text: str) -> Table:
    """Read a dense or sparse matrix, of any symmetry."""
    from scipy.io import mminfo, mmread  # Slow to import, and rarely needed.

    banner = BANNER.search(text)
    assert banner
    # SciPy reads `1,5`, or an integer `1.5`, as 1. So it gets only numbers that were checked here.
    kind = " ".join(banner[1].lower().replace("integer", "real").replace("unsigned-", "").split())
    size, _, body = re.sub(r"(?m)^[ \t]*%.*", "", text).strip().partition("\n")
    head = f"%%MatrixMarket {kind}\n{' '.join(size.split())}\n"
    with library_errors("Matrix Market"):
        rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(head.encode()))
        check_shape((rows, columns))
        if field == "complex":
            raise InputError("the matrix holds complex numbers; save a matrix of real numbers")
        if symmetry != "general" and rows != columns:
            raise InputError(f"a {rows} x {columns} matrix cannot be {symmetry}; mend line 1")
        width = 1 if layout == "array" else 2 if field == "pattern" else 3
        if layout == "array" and symmetry != "general":
            entries = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
        lines = floats_in(body, entries * width, "the matrix").reshape(-1, width).tolist()
        checked = "".join(" ".join(f"{x:.17g}" for x in line) + "\n" for line in lines)
        return array_table(mmread(io.BytesIO((head + checked).encode())))
