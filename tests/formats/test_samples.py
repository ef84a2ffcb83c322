"""Whole files with known answers."""

import csv

import numpy as np
import pytest

from cmbench import InputError, cosine_measure
from cmbench.formats.sets import ReadOptions, read_set
from tests.formats.helpers import FIXTURES, MATRIX

pytestmark = pytest.mark.filterwarnings("ignore:S has more rows")

with (FIXTURES / "inputs" / "index.csv").open() as index:
    CASES = {row["file"]: row for row in csv.DictReader(index)}

# What is not read outright: a part of the warning or refusal, and the options that settle it.
SETTLED_BY = {
    "matlab_nobracket_commas2.txt": ("put the line in [ ]", None),
    "matlab_sparse_paste.txt": ("full(D)", None),
    "octave_two_vars.mat": ("'D' (2 x 3), 'f' (1 x 3); choose with --variable", None),
    "pack.3.4.txt": ("--dim 3", {"dim": 3}),
    "pandas_filtered_noheader.csv": ("--columns 2-3", {"columns": "2-3"}),
    "pandas_noheader_int_2d.csv": ("--columns 2-4", {"columns": "2-4"}),
    "pandas_noindex_int.csv": ("--header", {"header": True}),
    "pandas_noindex_int_2d.csv": ("--header", {"header": True}),
    "pandas_noindex_int_2d_half.csv": ("--header", {"header": True}),
    "size_line_2d.txt": ("--header", {"header": True}),
    "size_line_2d_half.txt": ("--header", {"header": True}),
    "size_line_2d_square.txt": ("--header", {"dim": 2}),
    "square_rows.csv": ("--vectors rows", {"vectors": "rows"}),
    "stack3d.mat": ("a stack of matrices", None),
    "stack3d_and_x0.mat": ("--variable", None),
    "struct_and_x0.mat": ("'poll.D' (2 x 3), 'x0' (2 x 1)", {"variable": "D"}),
    "workspace_x0.mat": ("--variable", {"variable": "D"}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_case_is_read_rightly_or_says_what_settles_it(name):
    case, path = CASES[name], FIXTURES / "inputs" / name
    expected, options = SETTLED_BY.get(name, (None, {}))
    if expected is not None:
        assert case["expected"] != "read"
        try:
            said = read_set(path).doubts[0]
            assert case["expected"] == "read or warn"
        except InputError as fault:
            said = str(fault)
        assert expected in said
    if options is not None:
        found = read_set(path, options=ReadOptions(**options))
        assert found.matrix.shape == (int(case["n"]), int(case["k"])) and not found.doubts
        assert cosine_measure(found.matrix).value == pytest.approx(float(case["value"]), abs=1e-9)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("written/[or]*")), ids=lambda path: path.name)
def test_what_octave_and_r_wrote(path):
    found = read_set(path)
    assert np.array_equal(found.matrix, MATRIX) and not found.doubts


@pytest.mark.parametrize(
    ("name", "options", "flag", "value"),
    [
        ("c48u9.quat", {"columns": "1-4"}, "--columns 1-4", 0.944222127358),
        ("grassc.4.1.60.txt", {"dim": 4}, "--dim 4", 0.925614793411),
        ("small_25.bvec", {}, None, 0.935792103422),
        ("reg24-5.ext", {}, None, 0.707106781187),
    ],
)
def test_files_as_published(shared, name, options, flag, value):
    path = shared / "sets" / "as_published" / name
    assert [flag in doubt for doubt in read_set(path).doubts] == [True] * bool(flag)
    found = read_set(path, options=ReadOptions(**options))
    lines = np.hstack([found.matrix, -found.matrix])
    assert not found.doubts and cosine_measure(lines).value == pytest.approx(value, abs=1e-9)
