"""Each writer turns an n x k matrix into a file's content, in one tool's style."""

import bz2
import gzip
import io
import json
import lzma
import struct
import zipfile

import h5py
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.io import mmwrite, savemat

from tests.formats.helpers import saved


def joined(matrix, cell=" ", row="\n", form="{}", number=repr):
    return row.join(form.format(cell.join(map(number, line))) for line in matrix.tolist())


def named_rows(matrix, cell, name):
    lines = joined(matrix, cell).split("\n")
    return "\n".join(f"{name.format(at)}{cell}{line}" for at, line in enumerate(lines, 1))


def r_table(matrix, cell=" "):
    header = cell.join(f'"V{at + 1}"' for at in range(matrix.shape[1]))
    return f"{header}\n" + named_rows(matrix, cell, '"{}"')


def r_print(matrix):
    k = matrix.shape[1]
    heads = [" ".join(f"[,{j + 1}]" for j in range(at, min(at + 3, k))) for at in range(0, k, 3)]
    return "\n".join(
        f"     {head}\n" + named_rows(matrix[:, 3 * at : 3 * at + 3], " ", "[{},]")
        for at, head in enumerate(heads)
    )


def matlab_display(matrix):
    text, k = ">> D\n\nD =\n\n   1.0e+03 *\n\n", matrix.shape[1]
    for at in range(0, k, 4):
        head = f"Columns {at + 1} through {min(at + 4, k)}" if at + 1 < k else f"Column {k}"
        text += f"  {head}\n\n{joined(matrix[:, at : at + 4] / 1000, '   ', form='  {}')}\n\n"
    return text + ">> "


def numpy_text(show, matrix):
    with np.printoptions(linewidth=40, precision=17):
        return show(matrix)


def octave(matrix):
    head = "# name: D\n# type: matrix\n# rows: {}\n# columns: {}\n".format(*matrix.shape)
    return head + joined(matrix) + "\n\n\n# name: n\n# type: scalar\n2\n"


def mat_4_big_endian(matrix):
    head = struct.pack(">5i", 1000, *matrix.shape, 0, 2)
    return head + b"D\0" + matrix.astype(">f8").tobytes("F")


def hdf5(fill, head=b""):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512 if head else 0) as file:
        fill(file)
    return head + buffer.getvalue()[len(head) :]


def mat_73(kind, matrix):
    def classed(node, name):
        node.attrs["MATLAB_class"] = np.bytes_(name)
        return node

    def fill(file):
        classed(file.create_dataset("note", data=np.ones((5, 1), "u2")), "char")
        if kind == "struct":
            group = classed(file.create_group("poll"), "struct")
            classed(group.create_dataset("matrix", data=matrix.T), "double")
        elif kind == "cell":
            parts = [file.create_dataset(f"#refs#/{j}", data=[d]) for j, d in enumerate(matrix.T)]
            references = [[part.ref] for part in parts]
            classed(file.create_dataset("C", data=references, dtype=h5py.ref_dtype), "cell")
        else:
            group, stored = classed(file.create_group("S"), "double"), sparse.csc_array(matrix)
            group.attrs["MATLAB_sparse"] = len(matrix)
            group.update(data=stored.data, ir=stored.indices.astype("u8"), jc=stored.indptr)

    return hdf5(fill, b"MATLAB 7.3 MAT-file")


def workbook(sheets, **options):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as book:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=name, **options)
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def frame(matrix):
    """One vector in each row, and an index with gaps."""
    names = [f"c{at}" for at in range(len(matrix))]
    return pd.DataFrame(matrix.T, 3 * np.arange(matrix.shape[1]), names)


def wolfram(number):
    return f"{number:.16e}".replace("e", "`*^")


TEXT = {
    "csv": lambda m: joined(m, ","),
    "decimal commas": lambda m: joined(m.T, ";").replace(".", ","),
    "fortran": lambda m: joined(m, "", number=lambda x: f"{x: .16E}".replace("E", "D")),
    "latex": lambda m: "\\begin{bmatrix}\n" + joined(m, " & ", " \\\\\n") + "\n\\end{bmatrix}",
    "markdown": lambda m: "|" + "---|" * len(m) + "\n" + joined(m.T, " | ", form="| {} |"),
    "size line": lambda m: "{} {}\n".format(*m.shape) + joined(m),
    "matlab literal": lambda m: f"D = [{joined(m, ' ', '; ')}];",
    "matlab lines": lambda m: f"% poll\nD = [\n{joined(m.T, ', ')}\n]';\nn = 3;",
    "matlab display": matlab_display,
    "octave": octave,
    "numpy print": lambda m: numpy_text(str, m),
    "numpy repr": lambda m: ">>> D\n" + numpy_text(repr, m),
    "python arrays": lambda m: numpy_text(repr, list(m.T)),
    "python tuples": lambda m: repr(list(map(tuple, m.T))),
    "julia": lambda m: "{}×{} Matrix{{Float64}}:\n".format(*m.shape) + joined(m, form=" {}"),
    "julia vectors": lambda m: (
        f"{m.shape[1]}-element Vector{{Vector{{Float64}}}}:\n" + joined(m.T, ", ", form=" [{}]")
    ),
    "mathematica": lambda m: "{" + joined(m, ",\n ", ",\n", "{{{}}}", wolfram) + "}",
    "nomad": lambda m: named_rows(m.T, " ", "dir {} : (").replace("\n", " )\n") + " )",
    "r table": r_table,
    "r csv": lambda m: '"",' + r_table(m.T, ","),
    "r print": r_print,
    "r matrix": lambda m: f"D <- matrix(c({joined(m.T, ', ', ', ')}), nrow = {len(m)})",
    "pandas csv": lambda m: frame(m).to_csv(),
    "pandas print": lambda m: frame(m).to_string(float_format=lambda x: f"{x:.17g}", line_width=50),
    "pandas json": lambda m: frame(m).to_json(double_precision=15),
    "pandas split": lambda m: frame(m).to_json(orient="split", double_precision=15),
    "pandas lines": lambda m: frame(m).to_json(orient="records", lines=True, double_precision=15),
    "nested json": lambda m: json.dumps({"run": {"n": len(m), "directions": m.T.tolist()}}),
    "cdd": lambda m: (
        f"* poll\nV-representation\nbegin\n{m.shape[1]} {len(m) + 1} real\n"
        + joined(m.T, form=" 0 {}")
        + "\nend\nhull\n"
    ),
    "qhull": lambda m: f"{len(m)} rbox\n{m.shape[1]}\n{joined(m.T)}\n",
    "matrix market": lambda m: saved(mmwrite, m).decode(),
    "matrix market sparse": lambda m: saved(mmwrite, sparse.coo_array(m)).decode(),
}
BINARY = {
    "gzip": lambda m: gzip.compress(octave(m).encode()),
    "bzip2": lambda m: bz2.compress(r_table(m).encode()),
    "xz": lambda m: lzma.compress(saved(np.save, m)),
    "zip": lambda m: zipped({"a/set.csv": joined(m, ","), "__MACOSX/a/._set.csv": "x"}),
    "sparse npz": lambda m: saved(sparse.save_npz, sparse.csr_array(m)),
    "mat struct": lambda m: saved(savemat, {"a": {"b": {"D": m}, "n": 2}}, do_compression=True),
    "mat 4 big-endian": mat_4_big_endian,
    "mat 7.3 struct": lambda m: mat_73("struct", m),
    "mat 7.3 cell": lambda m: mat_73("cell", m),
    "mat 7.3 sparse": lambda m: mat_73("sparse", m),
    "hdf5": lambda m: hdf5(lambda file: file.update({"run/D": m, "run/f": m[0], "n": 2})),
    "xlsx": lambda m: workbook({"Empty": [], "Poll": frame(m)}, startrow=2, startcol=1),
}
