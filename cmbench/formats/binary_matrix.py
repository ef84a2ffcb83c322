"""Arrays from NumPy and MATLAB files. Sizes are checked first, and nothing is unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable
from typing import IO, Any

from numpy.lib import format as npy

from cmbench.errors import InputError
from cmbench.geometry.vectors import check_size

_MATLAB_NUMBERS = ("double", "single", "sparse", "int", "uint", "logical")


def parse_binary(data: bytes, suffix: str) -> Any:
    """Return the file's matrix, or {"matrix": ..., "solution": ...}; None if it is not binary."""
    reader: Callable[[IO[bytes]], Any]
    if data.startswith(npy.MAGIC_PREFIX):
        kind, reader = ".npy", _read_npy
    elif data.startswith(b"PK\x03\x04"):
        kind, reader = ".npz", _read_npz
    elif data.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's version 7.3 is not supported; save it with the option -v7")
    elif data.startswith(b"MATLAB 5") or (suffix == ".mat" and data[1:4] == b"\0\0\0"):
        kind, reader = ".mat", _read_mat
    elif data[:1] == b"\x80" and data[1:2] in (b"\2", b"\3", b"\4", b"\5"):
        raise InputError("this is a pickle, which can run code; save the array with numpy.save")
    else:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return reader(io.BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # These libraries raise a dozen kinds on a damaged file.
        cause = str(error).split("\n")[0][:80] or type(error).__name__
        raise InputError(f"the {kind} file is damaged ({cause}); save it again") from None


def _npy_shape(file: IO[bytes]) -> tuple[int, ...]:
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError("the array holds pickled objects, which are never loaded; save floats")
    return shape if dtype.kind in "biufc" else (0,)


def _check_shape(shape: tuple[int, ...]) -> None:
    if 0 in shape:
        raise InputError("the array holds no numbers; save a matrix of floats")
    check_size(math.prod(shape[:1]), math.prod(shape[1:]))


def _read_npy(file: IO[bytes]) -> Any:
    _check_shape(_npy_shape(file))
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _read_npz(file: IO[bytes]) -> Any:
    with zipfile.ZipFile(file) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InputError("this is a workbook or an archive with no array; save it as CSV")
        if "matrix" in names:
            names = [name for name in names if name in ("matrix", "solution")]
        shapes = {name: _npy_shape(archive.open(f"{name}.npy")) for name in names}
        return _choose(shapes, lambda name: _read_npy(archive.open(f"{name}.npy")))


def _read_mat(file: Any) -> Any:
    from scipy.io import loadmat, whosmat  # Slow to import, and rarely needed.

    listed = whosmat(file)
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_MATLAB_NUMBERS)}

    def load(name: str) -> Any:
        _check_shape(shapes[name])
        file.seek(0)
        array: Any = loadmat(file, variable_names=[name])[name]
        if not hasattr(array, "toarray"):
            return array
        array = array.tocsc()
        array.check_format(full_check=True)
        return array.toarray()

    return _choose(shapes, load)


def _choose(shapes: dict[str, tuple[int, ...]], load: Callable[[str], Any]) -> Any:
    if "matrix" in shapes:
        known = "solution" in shapes and math.prod(shapes["solution"]) == 1
        return {"matrix": load("matrix"), "solution": load("solution").item() if known else None}
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and math.prod(shape) > 1]
    if len(matrices) == 1 or len(shapes) == 1:
        return load((matrices or list(shapes))[0])
    found = f"several matrices ({', '.join(matrices)})" if matrices else "no numeric matrix"
    raise InputError(f"the file holds {found}; save the set alone, or name it 'matrix'")
