"""`cmbench.read_set`: the reader as Python users see it."""

import logging
import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from cmbench.errors import InputError
from cmbench.formats import sets
from cmbench.formats.messages import errors_for_python, for_python
from cmbench.geometry.vectors import Floats


def read_set(
    path: str | os.PathLike[str],
    vectors: str | None = None,
    *,
    dim: int | None = None,
    columns: str | Iterable[int] | None = None,
    variable: str | None = None,
    header: bool | None = None,
    angles: str | None = None,
    radians: bool | None = None,
    gram: bool | None = None,
) -> Floats:
    """Read a file as `cmbench measure` does, and return the n x k matrix of its vectors.

    The kind of file is told from its content. Zero vectors are left out, and lengths are kept.
    The command's notes go to the logger `cmbench`, at level INFO.

    Parameters
    ----------
    path
        A table, a console paste, or a JSON, NumPy, MATLAB, Octave, HDF5, Excel, Matrix Market,
        cdd or Qhull file, which may be compressed.
    vectors
        "columns" or "rows". By default the file says, or else the longer side counts the vectors.
    dim
        The dimension. A plain list of numbers is cut into vectors of this length.
    columns
        Which columns of a table, counted from 1 as in `cut`: "2-4", or [2, 3, 4].
    variable
        Which variable, sheet or key, if several could be the set.
    header
        Whether a table's first line is a header, if it could also be data.
    angles
        The columns are these angles, in order: "az" (azimuth, longitude) with "el" (elevation,
        latitude) or "pol" (from the pole), as in "az,el". "az" alone is the plane, and "none"
        says that they are coordinates.
    radians
        Whether the angles are in radians. By default a header says, or else they are in degrees.
    gram
        Whether the table is a Gram matrix, which is then factored at its rank.

    Returns
    -------
    numpy.ndarray
        n x k, with one vector in each column.

    Raises
    ------
    InputError
        If the file cannot be read as one set.

    Warns
    -----
    UserWarning
        If the file could also mean another set. The message names the argument that settles it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import cmbench
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "poll.m")
    ...     _ = path.write_text("D = [1 0 -1/2; 0 1 -sqrt(4)];")
    ...     cmbench.read_set(path).tolist()
    [[1.0, 0.0, -0.5], [0.0, 1.0, -2.0]]
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_set needs a file's path, not a {type(path).__name__}")
    with errors_for_python():
        options = sets.ReadOptions(vectors, dim, columns, variable, header, angles, radians, gram)
        found = sets.read_set(Path(path), options)
    for note in (found.description, *found.notes):
        logging.getLogger("cmbench").info("%s: %s", path, note)
    for doubt in found.doubts:
        warnings.warn(f"{path}: {for_python(doubt)}", stacklevel=2)
    return found.matrix
