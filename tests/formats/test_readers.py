"""Single judgements: what is read, what is doubted, and what is refused."""

import doctest
import gzip
import math
import struct
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from cmbench import InputError, cosine_measure
from cmbench.formats import files, reading
from cmbench.formats.config import Settings
from cmbench.formats.readers import bulk, recognise
from cmbench.formats.readers.expressions import parse_entry
from cmbench.formats.sets import ReadOptions, read_subspace
from cmbench.geometry import vectors
from cmbench.harness.collection import find_sets
from tests.formats.helpers import MATRIX, put, read, saved
from tests.formats.writers import BINARY, TEXT, workbook, zipped

PLANE = [[1, 0, -1], [0, 1, -1]]
CSV = "1,0,-1\n0,1,-1\n"
MARKET = "%%MatrixMarket matrix "
NO_LABELS = {"header": False, "index": False}


@pytest.mark.parametrize(
    ("cell", "value"),
    {
        "-√3/2": -(3**0.5) / 2,
        "2√3": 12**0.5,
        "-(1/Sqrt[2])": -(0.5**0.5),
        "Cos[(2 Pi)/3]": -0.5,
        "=COS(PI())": -1,
        "-2^2": -4,
        "2^3^2": 512,
        "np.sin(np.pi/6)": 0.5,
        "1.5`16.*^-3": 0.0015,
        "-1//4": -0.25,
        **dict.fromkeys(["1-2", "2024-01-02", "1/2/3", "(5)", "1/2√3", "sqrt(-1)", "9^9^9^9"]),
        **dict.fromkeys(["exit(1)", "sqrt(2", "sqrt(2)x", "-" * 99 + "pi", "1*" * 300 + "1"]),
    }.items(),
    ids=lambda item: str(item)[:20],
)
def test_an_entry(cell, value):
    assert parse_entry(cell) == (None if value is None else pytest.approx(value))


@pytest.mark.parametrize(
    "content",
    [
        "D = [1 0 ...\n -1; 0 1 -1]",
        "[2 - 1, 0, -1; 0 1 -1]",
        "[1 0 − 1; 0 1 − 1]",
        "D = 1/2*[2 0 -2; 0 2 -2]",
        "1 0 -1; 0 1 -1",
        "[[1;0] [0;1] [-1;-1]]",
        "d1 = [1; 0];\nd2 = [0; 1];\nd3 = [-1; -1];",
        ">> D = [1 0 -1; 0 1 -1];\n>> n = 2\n\nn =\n\n     2\n",
        "> 1 0\n0 1\n-1 -1",
        "In [3]: D\nOut[3]:\narray([[ 1,  0, -1],\n       [ 0,  1, -1]], dtype=int32)",
        "Out[1]= {{1, 0, Cos[(2 Pi)/2]}, {0, 1, -2 +\n 1}} // MatrixForm",
        "Rational{Int64}[1//1 0 -1; 0 1 -2//2]",
        "cbind(c(1,0), c(0,1), c(-1,-1))",
        "matrix(c(1,0,-1,0,1,-1), 2, 3, byrow=TRUE)",
        "[[1]]\n[1] 1 0\n\n[[2]]\n[1] 0 1\n\n[[3]]\n[1] -1 -1\n",
        "# A tibble: 3 × 2\n      x     y\n  <dbl> <dbl>\n1  1  0\n2  0  1\n3 -1 -1",
        "matrix:\n- [1, 0, -1]\n- [0, 1, -1]",
        "directions {\n dir 0 : ( 1 0 ) Ortho\n dir 1 : ( 0 1 ) Ortho\n dir 2 : ( -1 -1 ) Ortho\n}",
        "x,y,id\n1,0,7\n0,1,3\n-1,-1,5",
        "# id x y\n1 1 0\n2 0 1\n3 -1 -1",
        "Poll set\n1 0 -1\n0 1 -1",
        "\x1b[32m%%MatrixMarket\x1b[0m\xa0matrix array real general\n2 3\n1\n0\n0\n1\n-1\n-1",
        '```json\n{"vectors": [[1, 0], [0, 1], [-1, -1]]}\n```',
        "sqrt\uff081\uff09,0\n0,1\n-1,-1",
        "(1+sqrt(0))/1,0\n0,1\n-1,-1",
        "1 & 0 & -\\frac{\\sqrt{4}}{2} \\\\ 0 & 1 & -1",
        workbook({"a": [[1, 0, "=-SQRT(1)"], [0, 1, "=-2/2"]]}, **NO_LABELS),
    ],
    ids=lambda content: repr(content)[:30],
)
def test_another_way_to_write_the_same_set(tmp_path, content):
    found = read(tmp_path, content)
    assert found.matrix.tolist() == PLANE and not found.doubts


REFUSALS = [
    (repr(np.ones((3, 2000))), "cut short"),
    (str(np.ones((2000, 2))), "cut short"),
    (repr(pd.DataFrame(np.ones((100, 3)))), "cut short"),
    ("[[1, 0],\n ...\n [0, 1]]", "cut short"),
    ("[[1,0,-1],[0,1,-1]", "cut short"),
    ("  x y\n1 1 0\n2 0 1\n# i 10 more rows", "cut short"),
    ("3×3 Matrix{Int64}:\n 1 0 -1\n 0 1 -1", "followed by 2 rows"),
    ("Columns 4 through 6\n1 0 -1\n0 1 -1", "missing"),
    ("D = [1 0 -1; 0 1 -1];\nD(1,1) = 5;", "no code is run"),
    ("[1 0 -1; 0 1 -1] + 1", "no code is run"),
    ("A = [1 0 -1; 0 1 -1];\nB = [1 1 0; 0 1 1];", "--variable"),
    ("[1 0 -1; 0 1]", "row 2 has 2"),
    ("{1 0 -1}\n{0 1 -1}", "comma is missing"),
    (str(np.ones((2, 2, 3))), "stack"),
    ("[" * 5000 + "1 2", "too deeply"),
    ("sqr(2)/2,sqr(2)/2\n-1,0\n0,-1", "line 1, entry 1"),
    ("(0.5),0\n0,1\n(1),(1)", "'(0.5)' is not a number"),
    ("1+2i,3\n1,0\n0,1", "complex"),
    ("5 3\n1 0 -1\n0 1 -1", "ragged"),
    ("H-representation\nbegin\n1 3 integer\n1 1 0\nend", "inequalities"),
    ("V-representation\nbegin\n2 3 integer\n1 1 0\nend", "announced"),
    ("2 rbox\n4\n1 0\n0 1\n-1 -1\n", "should have 8"),
    (MARKET + "array real general\n1 2\n1,5\n-1\n", "not a number"),
    (MARKET + "coordinate real general\n2 3 2\n1 1 1\n", "should have 6"),
    (MARKET + "coordinate real general\n99999 99999 0\n", "limit"),
    ("# name: D\n# type: sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 2\n0 1 1", "outside"),
    ("v 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3", "mesh"),
    (gzip.compress(CSV.encode())[:-9], "gzip file is damaged"),
    (gzip.compress(b"RDX3\nX\n"), "R's own format"),
    (b"\xd0\xcf\x11\xe0" + bytes(99), "Excel"),
    (saved(sparse.save_npz, sparse.coo_array((10**5, 10**5))), "limit"),
    (zipped({"a.csv": CSV, "b.csv": CSV}), "'a.csv', 'b.csv'; choose with --variable"),
    (workbook({"a": PLANE, "b": MATRIX}), "several sheets"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSALS, ids=[cause for _, cause in REFUSALS])
def test_a_refusal_names_the_real_cause(tmp_path, content, cause):
    with pytest.raises(InputError) as caught:
        read(tmp_path, content)
    assert cause in str(caught.value).partition(": ")[2]


IDS = np.column_stack([np.arange(4.0), MATRIX.T[:, :2]])
DOUBTS = [
    ("1 2\n3 -4", "--vectors rows", {"vectors": "columns"}, (2, 2)),
    ("(1, 0, 2)\n(0, 1, 2)", "--vectors columns", {"dim": 2}, (2, 3)),
    ("d1,1,0,2\nd2,0,1,2", "--vectors rows", {"vectors": "rows"}, (3, 2)),
    ("1 0 0 1 -1 -1", "--dim N", {"dim": 2}, (2, 3)),
    ("0,1\n1,0\n-1,-1", "--no-header", {"header": False}, (2, 3)),
    ("1 0 .2\n0 1 .3\n-.6 .8 .4\n0 -1 .1", "--columns 1-2", {"dim": 3}, (3, 4)),
    ("x,y,f\n2,0,5\n0,3,1\n-1,1,2\n0,-1,9", "--columns 1-2", {"columns": "-2"}, (2, 4)),
    ("7,1.5,0.5\n3,0.5,1.5\n9,-1.5,0.5\n4,0.5,-2.5", "--columns 2-3", {"columns": "2-"}, (2, 4)),
    (saved(np.save, IDS), "--columns 2-3", {"columns": "2,3"}, (2, 4)),
    ("1 1 1\n2 2 1\n1 3 -1\n2 3 -1", "sparse", {"dim": 3}, (3, 4)),
    ("a,-a\n1,0\n0,2\n-1,-1", "--header", {"header": True}, (2, 3)),
    ("phi,-1,0,2\nphi,0,-1,2", "--columns 2-", {"columns": "2-"}, (2, 3)),
    ("My set\n3 2\n1 0\n0 1\n-1 -1", "size", {"header": True}, (2, 3)),
    ("a,1,0\nb,-1,1\nc,0,2\nTotal,0,3", "sums up", {"columns": "2-"}, (2, 4)),
    ("V1,V2,V3\n.5,1,0,-1\n.2,0,1,-1", "3 of 4 columns", {"columns": "2-"}, (2, 3)),
    ("row,col,v\n1,1,1\n2,2,1\n1,3,-1\n2,3,-1", "'row'", {"columns": "1-"}, (3, 4)),
    ("1 1 0 -1\n2 0 1 -1", "--columns 2-4", {"columns": "2-4"}, (2, 3)),
    (" 0  1\n 1  0\n-1  1\n-1 -1", "--header", {"header": True}, (2, 3)),
    ("theta,r\n1,2\n3,1\n5,1", "angles", {"angles": "none"}, (2, 3)),
]


@pytest.mark.parametrize(("content", "said", "options", "shape"), DOUBTS, ids=lambda x: str(x)[:14])
def test_a_doubt_is_reported_once_and_can_be_settled(tmp_path, content, said, options, shape):
    (doubt,) = read(tmp_path, content).doubts
    settled = read(tmp_path, content, **options)
    assert said in doubt and not settled.doubts and settled.matrix.shape == shape


@pytest.mark.parametrize("n", [1, 2, 3, 4, 10])
@pytest.mark.parametrize("form", ["%g", "%.18e"])
def test_the_usual_polls_raise_no_doubt(tmp_path, n, form):
    for poll in (np.hstack([np.eye(n), 0 - np.eye(n)]), np.column_stack([np.eye(n), -np.ones(n)])):
        for table in (poll, poll.T):
            found = read(tmp_path, saved(np.savetxt, table, fmt=form, delimiter=","))
            assert np.array_equal(found.matrix, poll) and not found.doubts and not found.notes


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dim": 4}, "not in R^4"),
        ({"dim": 0}, "1 or more"),
        ({"columns": "2-4"}, "past the table's 3 columns"),
        ({"columns": "0-2"}, "count from 1"),
        ({"columns": "3-2"}, "count from 1"),
        ({"variable": "D"}, "no variables"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(tmp_path, options, cause):
    with pytest.raises(InputError) as caught:
        read(tmp_path, CSV, **options)
    assert cause in str(caught.value)


def test_columns_are_counted_as_cut_does(tmp_path):
    text = "name,x,y,w\na,1,0,n/a\nb,0,1,2\nc,-1,-1,3"
    assert read(tmp_path, text, columns="2-3").matrix.tolist() == PLANE


def test_the_sheet_that_was_read_is_named(tmp_path):
    found = read(tmp_path, workbook({"a": MATRIX, "b": PLANE}), variable="b")
    assert found.description == "3 vectors in R^2, from sheet 'b'"


def test_a_matlab_string_is_passed_over_but_a_table_may_be_the_set(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    def workspace(kind):
        names = b"".join(element(1, name) for name in (b"T", b"MCOS", kind))
        handle = saved(savemat, {"a": np.ones((2, 1), "u4")})[128:]
        opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + handle)
        return saved(savemat, {"D": PLANE}) + opaque

    assert read(tmp_path, workspace(b"string")).matrix.tolist() == PLANE
    with pytest.raises(InputError, match="'T'; choose with --variable"):
        read(tmp_path, workspace(b"table"))


def test_lines_and_symmetry_that_a_header_declares_are_filled_in(tmp_path):
    cone = "V-representation\nlinearity 1 2\nbegin\n2 3 rational\n0 1/2 0\n0 0 1\nend"
    assert read(tmp_path, cone).matrix.tolist() == [[0.5, 0, 0], [0, 1, -1]]
    found = read(tmp_path, MARKET + "coordinate integer symmetric\n2 2 2\n1 1 1.5\n2 1 -1")
    assert found.matrix.tolist() == [[1.5, -1], [-1, 0]] and not found.doubts


def test_zero_vectors_keep_their_place_in_the_count(tmp_path):
    found = read(tmp_path, "0,1,0,0,-1\n0,0,0,1,-1")
    assert found.matrix.tolist() == PLANE and found.positions.tolist() == [1, 3, 4]
    assert "0, 2" in found.notes[0]
    with pytest.raises(InputError, match="entry 2 of vector 3 is NaN"):
        read(tmp_path, "0,1,1\n0,0,nan")


@pytest.mark.parametrize("style", ["csv", "r csv", "pandas csv", "r table"])
def test_a_large_table_is_streamed_and_its_last_line_still_checked(tmp_path, monkeypatch, style):
    matrix = np.random.default_rng(0).standard_normal((40, 500))
    text = TEXT[style](matrix)
    with pytest.raises(InputError, match="ragged"):
        read(tmp_path, text.rstrip() + (" 1" if style == "r table" else ",1"))
    monkeypatch.delattr(recognise, "read_text")
    assert np.array_equal(read(tmp_path, gzip.compress(text.encode(), 1)).matrix, matrix)
    monkeypatch.setattr(bulk, "MAX_ENTRIES", 15_000)
    monkeypatch.setattr(vectors, "MAX_ENTRIES", 15_000)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(b"1 " * 50_000),
        zipped({"a.txt": "1 " * 50_000}),
        saved(savemat, {"a": {"D": np.ones((2, 50_000))}}, do_compression=True),
    ],
    ids=["gzip", "zip", "mat"],
)
def test_the_size_limit_holds_after_decompression(tmp_path, monkeypatch, content):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10 * len(content))
    with pytest.raises(InputError, match="past the limit of 2 GiB"):
        read(tmp_path, content)


def test_an_array_past_the_limit_is_refused_unread(tmp_path):
    header = {"descr": "|i1", "fortran_order": False, "shape": (10**4, 10**4 + 1)}
    path = put(tmp_path, "a.npy", saved(np.lib.format.write_array_header_1_0, header))
    with path.open("ab") as file:
        file.truncate(128 + math.prod(header["shape"]))
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 100,000,000 entries"):
        reading.read_set(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7


@pytest.mark.parametrize(("style", "library"), [("hdf5", "h5py"), ("xlsx", "openpyxl")])
def test_a_missing_library_names_the_extra(tmp_path, monkeypatch, style, library):
    content = BINARY[style](MATRIX)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=r"cmbench\[files\]"):
        read(tmp_path, content)


@pytest.mark.filterwarnings("error")
def test_python_gets_a_matrix_and_warnings_in_its_own_words(tmp_path):
    path = str(put(tmp_path, "a.csv", "0,1,0,-1\n1,0,1,-1"))
    with pytest.warns(UserWarning, match='add columns="2-4" to leave'):
        assert reading.read_set(path).shape == (2, 4)
    assert reading.read_set(path, columns=[2, 3, 4]).tolist() == PLANE
    outcome = doctest.testmod(reading)
    assert outcome.attempted and not outcome.failed


def test_a_subspace_keeps_its_names_and_its_doubts(tmp_path):
    doubts = []
    named = put(tmp_path, "a", "x,y\n1,3\n2,6")
    assert read_subspace(named, 2, doubts.append).tolist() == [[1, 2], [3, 6]] and not doubts
    read_subspace(put(tmp_path, "b", "2 2\n1 0\n0 1"), 2, doubts.append)
    assert "size" in doubts[0]


def test_the_library_takes_sparse_matrices_and_explains_paths_and_labels(tmp_path):
    assert cosine_measure(sparse.csr_array(PLANE)).value == pytest.approx(0.382683432365)
    for given, cause in (
        (tmp_path / "a.csv", "read_set"),
        ("a.csv", "read_set"),
        (pd.DataFrame({"name": ["a", "b"], "d1": [1, 0]}), "column 'name' holds labels"),
        (pd.DataFrame({"Unnamed: 0": [0, 1], "d1": [1, 0]}), "numbers the rows"),
        (sparse.coo_array((10**5, 10**5)), "limit"),
    ):
        with pytest.raises(InputError, match=cause):
            cosine_measure(given)


def test_other_options_give_a_benchmark_another_set(tmp_path):
    put(tmp_path, "list.txt.gz", gzip.compress(b"1\n2\n3\n-1\n-2\n5\n"))
    settings = Settings(paths=(tmp_path,))
    (plain,) = find_sets(settings).sets
    (folded,) = find_sets(Settings(paths=(tmp_path,), reading=ReadOptions(dim=2))).sets
    assert plain.instance == "list" and "--dim" in plain.doubts[0] and not folded.doubts
    assert folded.sha256 != plain.sha256 and folded.read().matrix.shape == (2, 3)
