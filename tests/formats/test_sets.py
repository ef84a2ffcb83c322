import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from cmbench import InputError
from cmbench.formats.sets import ReadOptions, read_set, write_set
from tests.formats.helpers import MATRIX, put, saved

CSV = "1,0,-0.5,0.25\n0,1,-1.5,-2\n0.5,0,1,-1\n"
FRAME = pd.DataFrame(MATRIX)


FORMS = {
    "plain.csv": CSV,
    "tabs.tsv": CSV.replace(",", "\t"),
    "spaces.txt": saved(np.savetxt, MATRIX, header="my set"),
    "matlab.txt": "% saved\n"
    + "".join(f"   {'  '.join(f'{x:.7e}' for x in row)}\n" for row in MATRIX),
    "bom.csv": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf16.csv": CSV.encode("utf-16"),
    "unmarked.csv": CSV.encode("utf-16-le"),
    "mac.csv": CSV.replace("\n", "\r"),
    "german.csv": "sep=;\nRichtungen für Lauf 3;;;\n".encode("cp1252")
    + CSV.replace(",", ";").replace(".", ",").encode(),
    "commas.txt": CSV.replace(",", " ").replace(".", ","),
    "header.csv": "Poll set, run 2\n\nd1,d2,d3,d4\n" + CSV + "\n,,,\n# the end",
    "remarks.csv": CSV.replace("\n", ",checked\n"),
    "fractions.csv": CSV.replace("0.5", "1/2").replace("-", "\u2212"),
    "quoted.csv": '"1","0","-0,5","0,25"\n"0","1","-1,5","-2"\n"0,5","0","1","-1"\n',
    "pandas.csv": FRAME.to_csv(),
    "pandas_no_index.csv": FRAME.to_csv(index=False),
    "pandas_no_header.csv": FRAME.to_csv(header=False),
    "pandas_named.csv": FRAME.set_axis(list("xyz")).set_axis(list("abcd"), axis=1).to_csv(),
    "pandas_printed.txt": FRAME.to_string(),
    "pandas_tall.csv": FRAME.T.set_axis(list("xyz"), axis=1).to_csv(),
    "bare.json": json.dumps(MATRIX.tolist()),
    "keyed.json": json.dumps({"matrix": MATRIX.tolist()}).encode("utf-16"),
    "tall.npy": saved(np.save, MATRIX.T),
    "one.npz": saved(np.savez_compressed, MATRIX),
    "keyed.npz": saved(np.savez, other=np.eye(2), matrix=MATRIX),
    "one.mat": saved(savemat, {"D": MATRIX, "n": 3, "note": "text"}),
    "old.mat": saved(savemat, {"D": MATRIX}, format="4"),
    "sparse.mat": saved(savemat, {"D": csc_array(MATRIX)}),
}
HUGE = saved(
    np.lib.format.write_array_header_1_0,
    {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)},
)
FAULTS = {
    "empty.csv": ("", "no numbers"),
    "ragged.csv": ("1,2,5\n3,4\n", "line 2 has 2 entries"),
    "slip.csv": ("1,O,3\n4,5,6\n", "line 1, entry 2"),
    "first_slip.csv": ("l,0,3\n4,5,6\n", "line 1, entry 1"),
    "error.csv": ("#DIV/0!,0,3\n4,5,6\n", "line 1, entry 1"),
    "errors.tsv": ("#N/A\t#N/A\n4\t5\n", "line 1, entry 1"),
    "last_error.tsv": ("1\t2\t#REF!\n4\t5\t#REF!\n", "line 1, entry 3"),
    "unfilled.csv": ("a,b,c,d\n1,0,-1,\n0,1,-1,\n", "'d' is empty"),
    "hole.csv": ("1,,3\n4,5,6\n", "empty"),
    "missing.csv": ("NA,NA,NA\n4,5,6\n", "line 1"),
    "nan.csv": ("1,nan,3\n4,5,6\n", "NaN"),
    "zero.csv": ("0,0,0\n0,0,0\n", "every vector is a zero vector"),
    "thousands.tsv": ("1,000\t2\t5\n3\t4,500\t1\n", "thousands"),
    "mixed.csv": ("1,5;2.5;1\n3;4;1\n", "thousands"),
    "counter.csv": ("0,1,2\n1,0,-1\n-1,-1,0\n", "numbering or data"),
    "division.csv": ("1/0,1,1\n1,2,3\n", "not a number"),
    "broken.json": ('{"matrix": [[1, 2]', "broken JSON"),
    "ragged.json": ('{"matrix": [[1, 2], [3]]}', "row 2 has 1"),
    "nan.json": ('{"matrix": [[1, NaN]]}', "NaN"),
    "null.json": ('{"matrix": [[1, null]]}', "null"),
    "truth.json": ('{"matrix": [[1, true]]}', "not a number"),
    "key.json": ('{"Matrix": [[1, -1]]}', "did you mean 'matrix'"),
    "solution.json": ('{"matrix": [[1, -1]], "solution": 7}', "cosine lies in"),
    "later.json": ('{"format_version": 2, "matrix": [[1, -1]]}', "upgrade"),
    "objects.npy": (saved(np.save, np.array([{}, 1])), "pickled"),
    "pickle.npy": (pickle.dumps(MATRIX), "pickle"),
    "huge.npy": (HUGE, "limit"),
    "short.npy": (saved(np.save, MATRIX)[:-9], "damaged"),
    "complex.npy": (saved(np.save, MATRIX * 1j), "real"),
    "two.npz": (
        saved(np.savez, a=MATRIX, b=MATRIX),
        "'a' (3 x 4), 'b' (3 x 4); choose with --variable",
    ),
    "hdf.mat": (b"MATLAB 7.3 MAT-file", "damaged"),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_set(tmp_path, name):
    found = read_set(put(tmp_path, name, FORMS[name]))
    assert np.array_equal(found.matrix, MATRIX) and not found.doubts


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_names_the_file_and_the_cause_in_one_line(tmp_path, name):
    with pytest.raises(InputError) as caught:
        read_set(put(tmp_path, name, FAULTS[name][0]))
    file, _, cause = str(caught.value).partition(": ")
    assert file.endswith(name) and FAULTS[name][1] in cause and "\n" not in cause


def test_the_unit_vector_0_1_is_data(tmp_path):
    found = read_set(put(tmp_path, "a.csv", "0,1\n1,0\n-1,-1\n"))
    assert found.matrix.tolist() == [[0, 1, -1], [1, 0, -1]]


def test_which_side_counts_the_vectors(tmp_path):
    tall, square = put(tmp_path, "t.csv", "1,2\n3,4\n5,6"), put(tmp_path, "s.csv", "1,2\n3,4")
    keyed = put(tmp_path, "k.json", '{"matrix": [[1,2],[3,4],[5,6]]}')
    assert read_set(tall).description == "3 vectors in R^2"
    assert read_set(tall, ReadOptions("columns")).description == "2 vectors in R^3"
    assert read_set(square).matrix[0, 1] == read_set(square, ReadOptions("rows")).matrix[1, 0] == 2
    assert read_set(keyed).description == "2 vectors in R^3"
    assert "--vectors rows" in read_set(keyed).doubts[0]


def test_writing_keeps_every_bit_and_a_failed_write_keeps_the_old_file(tmp_path):
    path, matrix = tmp_path / "set.json", np.random.default_rng(0).normal(size=(3, 7))
    write_set(path, matrix, 1 / 3)
    with pytest.raises(TypeError):
        write_set(path, MATRIX, None, unwritable=object())
    assert np.array_equal(read_set(path).matrix, matrix) and read_set(path).solution == 1 / 3
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", [name for name in FORMS if not name.endswith(".mat")])
def test_fuzzed_files_are_read_or_refused(tmp_path, name):
    rng, clean = np.random.default_rng(0), put(tmp_path, name, FORMS[name]).read_bytes()
    pieces = [
        b"",
        b",",
        b";",
        b'"',
        b"\n",
        b"\t",
        b" ",
        b"#",
        b"\0",
        b"\xff",
        b"[",
        b"e999",
        b"x",
        b"0",
    ]
    for _ in range(150):
        data = bytearray(clean)
        for at in rng.integers(len(data), size=rng.integers(1, 5)):
            data[at : at + rng.choice([0, 1, 1, 9])] = pieces[rng.integers(len(pieces))]
        try:
            matrix = read_set(put(tmp_path, name, bytes(data))).matrix
        except InputError as fault:
            assert name in str(fault)
        else:
            assert np.isfinite(matrix).all() and matrix.any(axis=0).all()


def test_the_authors_files_are_read_as_they_are(shared):
    found = read_set(shared / "authors/test_cases/max_pbasis/n=10/δ_0/test_1.json")
    assert found.description == "20 vectors in R^10" and found.solution == pytest.approx(0.1**0.5)
