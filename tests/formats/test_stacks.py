"""Files that hold several sets."""

import json

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from cmbench import InputError
from cmbench.formats.sets import ReadOptions, read_set, read_sets, read_subspace
from tests.formats.helpers import put, saved
from tests.formats.writers import hdf5

SETS = np.random.default_rng(0).standard_normal((5, 3, 7))
UNEVEN = [SETS[0], SETS[1, :, :2], SETS[2, :, :3]]


def read(folder, content, keep_zeros=False, **options):
    return read_sets(put(folder, "sets", content), ReadOptions(**options), keep_zeros=keep_zeros)


def paged(sets):
    return np.moveaxis(sets, 0, -1)


def octave(sets):
    head = "# name: D\n# type: matrix\n# ndims: 3\n {} {} {}\n".format(*paged(sets).shape)
    return head + "\n".join(map(repr, paged(sets).ravel("F").tolist()))


def mat_73(sets):
    def fill(file):
        file["D"] = paged(sets).T if len(sets) else np.array(paged(sets).shape, "u8")
        file["D"].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=int(not len(sets)))

    return hdf5(fill, b"MATLAB 7.3 MAT-file")


def cell(sets):
    cells = np.empty(len(sets), object)
    cells[:] = list(sets)
    return saved(savemat, {"C": cells, "n": 3})


def cell_73(sets):
    def fill(file):
        parts = [file.create_dataset(f"#refs#/{at}", data=x.T) for at, x in enumerate(sets)]
        file.create_dataset("C", data=[[part.ref] for part in parts], dtype=h5py.ref_dtype)

    return hdf5(fill, b"MATLAB 7.3 MAT-file")


def listed(sets):
    return json.dumps([matrix.tolist() for matrix in sets])


ARRAYS = {
    "npy": (lambda sets: saved(np.save, sets), "on the first axis"),
    "npz": (lambda sets: saved(np.savez, D=sets), "on the first axis, from variable 'D'"),
    "hdf5": (lambda sets: hdf5(lambda file: file.update(D=sets)), "on the first axis"),
    "mat": (lambda sets: saved(savemat, {"D": paged(sets)}), "on the last axis"),
    "mat struct": (lambda sets: saved(savemat, {"a": {"D": paged(sets)}}), "on the last axis"),
    "mat 7.3": (mat_73, "on the last axis"),
    "octave": (octave, "on the last axis"),
}
LISTS = {
    "json": (listed, "on the first axis"),
    "json key": (lambda sets: f'{{"n": 3, "polls": {listed(sets)}}}', "on the first axis"),
    "cell": (cell, "in a cell array, from variable 'C'"),
    "cell 7.3": (cell_73, "in a cell array"),
}


@pytest.mark.parametrize("style", ARRAYS | LISTS)
def test_a_stack_is_read_along_its_tools_axis(tmp_path, style):
    write, axis = (ARRAYS | LISTS)[style]
    for sets in (SETS, SETS.swapaxes(1, 2)):
        stack = read(tmp_path, write(sets))
        assert stack.description.startswith(f"5 sets of 7 vectors in R^3, stacked {axis}")
        assert isinstance(stack.matrices, np.ndarray) and np.array_equal(stack.matrices, SETS)
        assert np.array_equal([x.matrix for x in stack], SETS) and not stack.doubts


@pytest.mark.parametrize("style", ARRAYS)
def test_an_empty_stack_is_empty(tmp_path, style):
    stack = read(tmp_path, ARRAYS[style][0](SETS[:0]))
    assert len(stack) == len(stack.matrices) == 0 and stack.description.startswith("0 sets, ")


@pytest.mark.parametrize("style", LISTS)
def test_sets_of_different_sizes_share_their_dimension(tmp_path, style):
    for sets in (UNEVEN, [matrix.T for matrix in UNEVEN]):
        stack = read(tmp_path, LISTS[style][0](sets))
        assert stack.description.startswith("3 sets of 2 to 7 vectors in R^3") and not stack.doubts
        assert [x.tolist() for x in stack.matrices] == [x.tolist() for x in UNEVEN]


def test_the_options_apply_to_each_set(tmp_path):
    rows = saved(np.save, SETS.swapaxes(1, 2))
    assert np.array_equal(read(tmp_path, rows, columns="2-3").matrices, SETS[:, 1:])
    assert read(tmp_path, rows, vectors="columns").matrices.shape == (5, 7, 3)
    flat = saved(np.save, SETS.swapaxes(1, 2).reshape(5, 1, 21))
    assert np.array_equal(read(tmp_path, flat, dim=3).matrices, SETS)
    assert np.array_equal(read(tmp_path, cell(UNEVEN), variable="C{1}").matrix, SETS[0])


def test_zero_vectors_are_left_out_of_their_own_set(tmp_path):
    sets = SETS.copy()
    sets[3, :, 1] = 0
    stack = read(tmp_path, saved(np.save, sets))
    assert [x.shape[1] for x in stack.matrices] == [7, 7, 7, 6, 7] and "1 set: 3" in stack.notes[0]
    assert stack[3].positions.tolist() == [0, 2, 3, 4, 5, 6]
    assert np.array_equal(read(tmp_path, saved(np.save, sets), keep_zeros=True).matrices, sets)


@pytest.mark.parametrize(("entry", "cause"), [(np.nan, "NaN"), (0, "every vector is a zero")])
def test_a_bad_entry_is_refused_by_its_index(tmp_path, entry, cause):
    sets = np.tile(SETS, (1000, 1, 1))
    sets[4500] = entry
    stack = read(tmp_path, saved(np.save, sets), keep_zeros=True)
    assert np.array_equal(stack[4501].matrix, SETS[1])
    for ask in (lambda: stack[4500], lambda: stack.matrices):
        with pytest.raises(InputError, match=rf"set 4500 \(counted from 0\): .*{cause}"):
            ask()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("[[[1, 0], [0, 1]], [[1, 0], [0]]]", "set 1 .*ragged"),
        ("[[[1, 0], [0, 1]], [[1, 0], [0, true]]]", "set 1 .*not a number"),
        ("[[[[1, 0], [0, 1]]]]", "nested too deeply"),
        (cell([SETS[0], np.empty((0, 0)), SETS[1]]), "set 1 .*no numbers"),
        (saved(np.save, np.ones((2, 2, 2, 3))), "three axes"),
        (saved(np.save, np.ones((2, 0, 3))), "no numbers"),
    ],
    ids=lambda item: str(item)[:20],
)
def test_what_is_no_stack_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_where_one_matrix_is_needed_a_stack_is_refused(tmp_path):
    path = put(tmp_path, "sets.npy", saved(np.save, SETS))
    with pytest.raises(InputError, match=r"stack of matrices \(5 sets.*save one"):
        read_set(path)
    with pytest.raises(InputError, match="stack of matrices"):
        read_subspace(path, 3)
