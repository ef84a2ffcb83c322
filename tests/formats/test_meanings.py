"""Tables whose numbers are not coordinates, and honest sets that must not be taken for them."""

import csv
import inspect
import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import cmbench
from cmbench import InputError
from cmbench.formats.sets import ReadOptions, read_set, read_sets, read_subspace
from cmbench.harness import run_benchmark
from tests.formats.helpers import put, read, saved

RNG = np.random.default_rng(3)
K = 12
AZ = RNG.permutation(np.linspace(-170, 170, K) + RNG.uniform(-9, 9, K)).round(1)
EL = RNG.uniform(-80, 80, K).round(1)
A, E = np.radians([AZ, EL])
UNIT = np.array([np.cos(A) * np.cos(E), np.sin(A) * np.cos(E), np.sin(E)])
POINTS = UNIT * RNG.uniform(1, 3, K)
IDS, NAMES, ONES = range(1, K + 1), [f"E{i}" for i in range(K)], [1] * K
SPEAKERS = [{"Azimuth": a, "Elevation": e} for a, e in zip(AZ.tolist(), EL.tolist(), strict=True)]


def table(head, *columns, sep=" "):
    return head + "".join(sep.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def unit(matrix):
    return matrix / np.linalg.norm(matrix, axis=0)


NAMED = {
    "cities": table("city,lat,lon,people\n", NAMES, EL, AZ, IDS, sep=","),
    "with height": table("longitude,latitude,elevation\n", AZ, EL, IDS, sep=","),
    "zenith": table("Zenith angle\tAzimuth angle\n", 90 - EL, AZ, sep="\t"),
    "units": table("id,Azimuth,Elevation\n,rad,rad\n", IDS, A, E, sep=","),
    "shifted units": table("id az el\n  [rad] [rad]\n", IDS, A, E),
    "units in names": table("Azimuth (rad) Elevation (deg) Distance (m)\n", A, EL, ONES),
    "comments": table("# az el\n# rad rad\n", A, E),
    "degree signs": table("az,el\n", [f"{a}°" for a in AZ], EL, sep=","),
    "R's index": table("az el\n", [f'"{i}"' for i in IDS], AZ, EL),
    "rows": table("", ["azimuth", "elevation"], *np.array([AZ, EL]).T, sep=","),
    "records": json.dumps({"layout": {"all": [x | {"on": False} for x in SPEAKERS]}}),
    "uneven records": json.dumps(
        [{"at": x} for x in SPEAKERS[:-1]] + [{"at": SPEAKERS[-1], "g": 1}]
    ),
    "records by name": json.dumps({"v": 1, "all": dict(zip(NAMES, SPEAKERS, strict=True))}),
    "lists": json.dumps({"name": "dome", "azimuth": AZ.tolist(), "elevation": EL.tolist()}),
    "empty notes": table("az,el,notes\n", AZ, EL, [""] * K, sep=","),
    "spaces above tabs": table("Site  az  el\n", NAMES, AZ, EL, sep="\t"),
    "variables": saved(savemat, {"azi": AZ, "ele": EL, "rate": 8}),
}
COORDINATES = {
    "units": table("x,y,z\nmm,mm,mm\n", *UNIT, sep=","),
    "no units": table("x,y,z\n-,-,-\n", *UNIT, sep=","),
    "flags": table("on,x,y,z,off\n", [False] * K, *UNIT, [True] * K, sep=","),
    "prose": table("# azimuth and elevation\n", *UNIT),
    "remark": table("# lat lon grid\n", *UNIT),
    "comment above JSON": "# by hand\n/* two\nlines */\n" + json.dumps({"matrix": UNIT.tolist()}),
    "comment above a list": "// by hand\n" + json.dumps(UNIT.T.tolist()),
    "empty type": table("x,y,z,type\n", *UNIT, [""] * K, sep=","),
    "count and radius": table(f"{K} 1\n", *UNIT, NAMES),
    "lists in records": json.dumps([{"name": "mic", "dir": x} for x in UNIT.T.tolist()]),
}


@pytest.mark.parametrize("name", NAMED)
def test_named_angles_are_converted_with_a_note(tmp_path, name):
    found = read(tmp_path, NAMED[name])
    np.testing.assert_allclose(found.matrix, UNIT, atol=1e-14)
    assert not found.doubts and "angles were turned" in found.notes[-1]


@pytest.mark.parametrize("name", COORDINATES)
def test_coordinates_among_other_things_stay_coordinates(tmp_path, name):
    found = read(tmp_path, COORDINATES[name])
    assert np.array_equal(found.matrix, UNIT) and not found.doubts


def test_a_row_is_no_row_of_units_for_its_name_and_a_total_is_no_direction(tmp_path):
    assert read(tmp_path, "name,x,y\nN,1,1\nS,0,-1\nW,-1,0").matrix.shape == (2, 3)
    assert "sums up" in read(tmp_path, "name,az,el\na,10,5\nb,90,5\nTotal,100,10").doubts[0]


def test_eeglab_counts_clockwise_and_puts_the_equator_at_a_half(tmp_path):
    found = read_set(put(tmp_path, "cap.locs", table("", IDS, -AZ, (90 - EL) / 180, NAMES)))
    np.testing.assert_allclose(found.matrix, UNIT, atol=1e-14)


COLOURS = RNG.integers(0, 256, (3, K))
WEIGHTS = np.linspace(1, 3, K)[RNG.permutation(K)] / (2 * K)
OCTAHEDRON = np.hstack([np.eye(3), -np.eye(3)])
CAP = np.array(
    [np.cos(A) * np.sin(1.2 + E / 2), np.sin(A) * np.sin(1.2 + E / 2), np.cos(1.2 + E / 2)]
)
SIGNED = np.degrees(1.2 + E / 2) * np.sign(np.cos(A)), (AZ + 90) % 180 - 90
MISREAD = {
    "degrees": (table("", AZ, 90 - EL, [1 / K] * K), UNIT),
    "degrees that span": (table("", EL, AZ), UNIT),
    "radians": (saved(np.save, [np.pi / 2 - E, A % (2 * np.pi)]), UNIT),
    "radius first": (table("", [85] * K, 90 - EL, AZ), UNIT),
    "too few names": (table("az el\n", AZ, EL, ONES), UNIT),
    "theta": (table("Site Theta Phi\n", IDS, 90 - EL, AZ), UNIT),
    "numbered": (table("", IDS, AZ, EL), UNIT),
    "unstated radians": (table("azimuth elevation\n", A, E), UNIT),
    "ones first": (table("", ONES, *POINTS), POINTS),
    "ones last": (saved(np.save, np.vstack([POINTS, ONES]).T), POINTS),
    "vertices and a ray": (table(f"{K} 4\n", [*ONES[1:], 0], *POINTS), POINTS),
    "polymake": (json.dumps({"data": [{"VERTICES": np.c_[ONES, POINTS.T].tolist()}]}), POINTS),
    "timings": (table("VERSION: 1\n", *UNIT, [0.03, 0.05] * 6, [0.04] * K), UNIT),
    "ids and weights": (table("", IDS, *UNIT, RNG.uniform(1, 2, K)), UNIT),
    "tiny weights": (table("", *UNIT, RNG.uniform(1, 2, K) / 1e4), UNIT),
    "one radius": (table("", *UNIT * 85, RNG.uniform(20, 90, K)), UNIT * 85),
    "normals": (table("", *RNG.normal(size=(3, K)), *UNIT), UNIT),
    "colours": (table("", *POINTS, *COLOURS), POINTS),
    "colours up to 1": (table("", *POINTS, *COLOURS / 255), POINTS),
    "intensities": (table("", *POINTS, RNG.uniform(0, 900, K)), POINTS),
    "signed intensities": (table("", *POINTS, RNG.integers(-900, 900, K), *COLOURS), POINTS),
    "classes": (table("", *POINTS, [1, 2] * 6), POINTS),
    "times": (table("", np.arange(K) / 10, *POINTS), POINTS),
    "weights that add up": (table("", *POINTS, WEIGHTS), POINTS),
    "octahedron and weights": (table("", *OCTAHEDRON, [1 / 6] * 6), OCTAHEDRON),
    "Qhull's facets": (table("4\n6\n", *OCTAHEDRON, [-0.5] * 6), OCTAHEDRON),
    "gains": (table("", AZ, EL, -WEIGHTS * 9), UNIT),
    "radians and weights": (table("", A % (2 * np.pi), E, 4 * np.pi * WEIGHTS), UNIT),
    "signed theta": (table("Site Theta Phi\n", NAMES, *SIGNED), CAP),
    "padded size line": (table(f"{K} 3 0 0\n", IDS, *POINTS), POINTS),
    "few rows": ("2 4\n1 0 2 3\n0 3 1 1", np.array([[1, 0, 2, 3], [0, 3, 1, 1]]).T),
    "few timings": (table("", *UNIT[:, :5], *np.full((4, 5), 0.03)), UNIT[:, :5]),
    "gram": (table("", *UNIT.T @ UNIT), UNIT),
}


@pytest.mark.parametrize("name", MISREAD)
def test_following_what_is_said_leads_to_the_right_set(tmp_path, name):
    (content, meant), options = MISREAD[name], {}
    for _ in range(4):
        try:
            said = (found := read(tmp_path, content, **options)).doubts
        except InputError as fault:
            said = fault.args
        if said:
            options |= said[0].choices[0]
    assert options and not said and len(found.matrix) == len(meant)
    np.testing.assert_allclose(found.matrix.T @ found.matrix, meant.T @ meant, atol=1e-9)


FIELDS = Path(__file__).parents[1] / "fixtures" / "other_fields"
CASES = list(csv.DictReader((FIELDS / "index.csv").read_text().splitlines()))


@pytest.mark.filterwarnings("ignore:S has more rows")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_other_fields_files_are_measured_rightly_or_refused_as_their_format(case):
    try:
        found = read_set(FIELDS / case["file"])
    except InputError as fault:
        assert case["expected"] == "read or refuse" and "does not read" in str(fault)
        return
    if found.doubts:
        assert case["expected"] != "read"
        found = read_set(FIELDS / case["file"], ReadOptions(**found.doubts[0].choices[0]))
    assert not found.doubts and found.matrix.shape == (int(case["n"]), int(case["k"]))
    assert cmbench.cosine_measure(found.matrix).value == pytest.approx(float(case["value"]))


@pytest.mark.parametrize("name", ["degrees that span", "ones first", "colours", "few rows", "gram"])
def test_the_last_choice_confirms_the_reading(tmp_path, name):
    plain = read(tmp_path, MISREAD[name][0])
    confirmed = read(tmp_path, MISREAD[name][0], **plain.doubts[0].choices[-1])
    assert np.array_equal(confirmed.matrix, plain.matrix) and not confirmed.doubts


@pytest.mark.parametrize(
    ("name", "options", "left"),
    [
        ("theta", {"columns": "2-3"}, "angles"),
        ("degrees", {"columns": "1-2", "dim": 2, "vectors": "rows"}, "angles"),
        ("ids and weights", {"columns": "2-5"}, "columns"),
        ("gram", {"vectors": "rows", "dim": K}, "gram"),
        ("colours", {"vectors": "rows", "angles": "none", "gram": False}, "columns"),
    ],
)
def test_a_flag_silences_only_its_own_doubt(tmp_path, name, options, left):
    (doubt,) = read(tmp_path, MISREAD[name][0], **options).doubts
    assert doubt.names(left)


@pytest.mark.parametrize("n", [2, 3, 4, 7])
def test_honest_sets_that_do_not_span_raise_no_doubt(tmp_path, n):
    rng = np.random.default_rng(n)
    poll = np.hstack([np.eye(n), -np.eye(n)])[:, :-1]
    for k in (n + 1, 2 * n + 2, 20 * n):
        half = rng.normal(size=(n, k))
        half[-1] = abs(half[-1])
        ring = np.vstack([unit(half[:-1]), np.full(k, 0.01)])
        for matrix in (
            *(unit(half), unit(half).round(3), unit(abs(half)), unit(ring), half),
            80 * unit(half),
            *(poll, poll * 100.0 ** (np.arange(n) % 2)[:, None], np.eye(n)),
            *(np.linalg.qr(half[:, :n])[0] @ poll, np.vstack([half[:-1], np.zeros(k)])),
        ):
            assert not cmbench.is_positive_spanning(matrix)
            for layout in (matrix, matrix.T):
                assert not read(tmp_path, saved(np.save, layout)).doubts


def test_a_constant_column_is_no_sign_once_the_opposites_are_added(tmp_path):
    path = put(tmp_path, "diagonals", "1 1 1\n1 1 -1\n1 -1 1\n1 -1 -1")
    assert read_set(path).doubts and not read_set(path, as_given=False).doubts


def test_right_angles_are_exact(tmp_path):
    assert read(tmp_path, "0\n90\n180", angles="az").matrix.tolist() == [[1, 0, -1], [0, 1, 0]]
    assert read(tmp_path, "90 90\n180 5", angles="pol,az").matrix.T.tolist() == [
        [0, 1, 0],
        [0, 0, -1],
    ]


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        (table("", AZ, 90 - EL), {"angles": "az,el"}, "unusual"),
        (table("", AZ, EL), {"angles": "az,el", "radians": True}, "two turns"),
        (table("lat lon\n", EL, AZ / 2), {"angles": "az,el"}, "the names say 'el,az'"),
        (table("", AZ, (90 - EL) / 180), {"angles": "az,pol"}, "EEGLAB"),
    ],
)
def test_angles_that_do_not_fit_their_flags_are_doubted(tmp_path, content, options, said):
    assert said in read(tmp_path, content, **options).doubts[0]


def test_small_elevations_beside_degrees_are_degrees(tmp_path):
    assert not read(tmp_path, table("az el\n", AZ, EL / 30)).doubts


def test_a_list_may_start_with_its_count_of_vectors(tmp_path):
    found = read(tmp_path, table(f"{K}\n", UNIT.T.ravel()), dim=3)
    assert np.array_equal(found.matrix, UNIT) and "count" in found.notes[0]


def test_stacks_take_angles_and_gram_matrices(tmp_path):
    for stack, options in (
        ([np.c_[AZ, EL]] * 2, {"angles": "az,el"}),
        ([UNIT.T @ UNIT] * 2, {"gram": True}),
    ):
        path = put(tmp_path, "stack", saved(np.save, stack))
        last = read_sets(path, ReadOptions(**options))[1].matrix
        assert (
            read_sets(path).doubts and np.allclose(last.T @ last, UNIT.T @ UNIT) and len(last) == 3
        )


def test_a_subspace_is_not_given_by_angles(tmp_path):
    doubts = []
    read_subspace(put(tmp_path, "plane", "az,el\n10,20"), 2, doubts.append)
    assert "names angles" in doubts[0]


@pytest.mark.parametrize(
    ("form", "error"), [("%.17g", 1e-13), ("%g", 1e-5), ("%.4f", 1e-3), ("%.2f", 0.03)]
)
@pytest.mark.parametrize(("n", "k"), [(2, 5), (3, 40), (8, 20), (5, 5)])
def test_a_gram_matrix_is_factored_at_its_evident_rank(tmp_path, form, error, n, k):
    vectors = unit(np.eye(n, k) * 3 + np.random.default_rng(k).normal(size=(n, k)))
    found = read(tmp_path, saved(np.savetxt, vectors.T @ vectors, fmt=form), gram=True)
    assert found.matrix.shape == (n, k) and f"rank {n}" in found.notes[0]
    assert ("rounded" in found.notes[0]) == (form != "%.17g" and k > n)
    np.testing.assert_allclose(found.matrix.T @ found.matrix, vectors.T @ vectors, atol=error)


def test_full_rank_that_rounding_explains_is_doubted(tmp_path):
    chain = np.eye(20) - (np.eye(20, k=1) + np.eye(20, k=-1)) / 2
    assert read(tmp_path, saved(np.save, chain), gram=True).doubts[0].names("dim")
    assert not read(tmp_path, saved(np.save, chain), gram=True, dim=20).doubts


def test_a_gram_matrix_keeps_lengths_and_thin_directions(tmp_path):
    vectors = POINTS * [[1], [1], [1e-4]]
    found = read(tmp_path, saved(np.save, vectors.T @ vectors), gram=True).matrix
    assert len(found) == 3 and np.allclose(found.T @ found, vectors.T @ vectors, atol=1e-12)


REFUSALS = [
    ("1 0 0\n0 1 0", {"gram": True}, "no Gram matrix: it is 2 x 3"),
    ("1 .5\n.1 1", {"gram": True}, "not symmetric"),
    ("1 -.9 -.9\n-.9 1 -.9\n-.9 -.9 1", {"gram": True}, "not positive semidefinite"),
    ("0 1\n1 0", {"gram": True}, "diagonal"),
    ("2 1 0\n1 2 1\n0 1 2", {"gram": True, "dim": 2}, "of rank 2"),
    ("1 0\n0 1", {"gram": True, "angles": "az"}, "both"),
    ("1 0\n0 1", {"angles": "theta,phi"}, "one of az,el"),
    ("1 0\n0 1", {"radians": True}, "--angles"),
    (table("", *UNIT), {"angles": "az,el"}, "--columns"),
    ("10 nan\n20 5\n5 5", {"angles": "az,el"}, "NaN"),
    ("10 inf\n20 5\n5 5", {"angles": "az,el"}, "infinite"),
    ("1,,0\n0,,1\n1,,1", {}, "whole column is empty"),
    ("10°,20°\n30°,40°", {}, "is an angle"),
    (UNIT.tobytes(), {}, "binary data"),
    (np.eye(3).tobytes(), {}, "binary data"),
    (np.array([1, 0, 0, 0, 2, 0, -1], "i4").tobytes(), {}, "binary data"),
    ("ply\nformat ascii 1.0\nend_header\n1 0 0", {}, "PLY"),
    ("[directions=2]\nvector[0]=(1,0,0)\nvector[1]=(0,1,0)", {}, "Siemens"),
    ("amb_space 2\ncone 2\n1 0\n0 1\nHilbertBasis", {}, "Normaliz"),
    ("DIM = 2\nCONV_SECTION\n1 0\n0 1\nEND", {}, "PORTA"),
    ("speakers:\n  - az: 30\n    el: 0\n  - az: 60\n    el: 0", {}, "YAML"),
    ('My set\n{"matrix": [[1, -1]]}', {}, "JSON with other text"),
    ('{"matrix": [[1, -1]] // done\n}', {}, "a comment at line 1"),
    (table("", ["v"] * K + ["vn"] * K, *np.hstack([POINTS, UNIT])), {}, "mesh"),
    (table("", *UNIT) + "LABELS\n", {}, "text among the numbers, so this is no plain table"),
    (table("", *UNIT) + table("", *UNIT, IDS), {}, "more lines differ"),
    (table("", [f"{i}:{x}" for i, x in enumerate(AZ)], EL), {}, "whole column"),
    (table(f"{K - 1} extreme rays:\n", *UNIT, ONES), {}, "is text among"),
    (table(f"{K} 4\n", *UNIT), {}, "line 1 has 2 entries"),
    ("x,y,z\n1,0,\n0,1,\n", {}, "'z' is empty"),
    ('{"VERTICES": [{"0": "1"}, {"1": "1"}, {"cols": 2}]}', {}, "polymake"),
    ("const double d[2][2] = {\n{1, 0},\n{0, 1}};", {}, "source code"),
    ("##TITLE=Parameters\n##$Directions=( 2, 3 )\n1 0 0 0 1 0", {}, "JCAMP"),
    ("2\n1 0 0\n0 1 0\n1\n0 0 1\n", {}, "one block"),
]


@pytest.mark.parametrize(("content", "options", "cause"), REFUSALS, ids=[x[2] for x in REFUSALS])
def test_a_refusal_names_the_real_cause(tmp_path, content, options, cause):
    with pytest.raises(InputError) as caught:
        read(tmp_path, content, **options)
    assert cause in str(caught.value).removeprefix(str(tmp_path))


@pytest.mark.filterwarnings("error")
def test_python_is_told_keywords_and_the_users_words_are_left_alone(tmp_path):
    path = put(tmp_path, "a --dim 3 {b}", MISREAD["radians"][0])
    with pytest.warns(UserWarning, match='a --dim 3 {b}: .* angles="pol,az", radians=True'):
        cmbench.read_set(path)
    assert np.allclose(cmbench.read_set(path, angles="pol,az", radians=True), UNIT)
    with pytest.raises(InputError, match=r"a --dim 3 {b}: .* drop gram=True"):
        cmbench.read_set(path, gram=True)
    with pytest.raises(InputError, match="add header=True"):
        cmbench.read_set(put(tmp_path, "paste", "D =\n0 1 2\n1 0 -1\n"))
    arguments = list(inspect.signature(cmbench.read_set).parameters)
    assert arguments[1:] == [option.name for option in fields(ReadOptions)]


@pytest.mark.filterwarnings("ignore:note")
def test_a_config_gives_the_options_and_the_provenance_records_them(tmp_path):
    path, out = put(tmp_path, "dome.txt", table("", IDS, A, E)), tmp_path / "results.csv"
    config = put(tmp_path, "c.toml", 'columns = [2, 3]\nangles = "el,az"\nradians = true')
    rows = run_benchmark(path, ["vertex"], config=config, angles="az,el", rotations=1, out=out)
    assert rows["value"].tolist() == pytest.approx([cmbench.cosine_measure(UNIT).value])
    (command,) = json.loads(out.with_suffix(".provenance.json").read_text())["commands"]
    recorded = {"columns": "2,3", "angles": "az,el", "radians": True, "vectors": None}
    assert recorded.items() <= command["config"].items()
    with pytest.raises(InputError, match='columns="2-3" to leave'):
        run_benchmark(path, ["vertex"])
