"""The rules `boxes` and `symmetry`, and the packed arrays that they read."""

import math
from fractions import Fraction

import numpy as np
import pytest

from cmbench.checker import Refused, boxes, packed, symmetry
from tests.checker.forger_questions import LEAF, pack, pack_indices
from tests.checker.helpers import Stopwatch, U, plain, proves
from tests.oracles import cross

LINE = [[1.0], [-1.0]]
SQUARE = cross(2).T


def tree(rho, *nodes, n=1):
    """A node is its multipliers by row, and then its axis and threshold if it splits."""
    return {
        "rule": "boxes",
        "axes": np.eye(n),
        "rho": rho,
        "splits": pack([node[1] if node[1:] else LEAF for node in nodes], "u1"),
        "thresholds": pack([node[2] for node in nodes if node[1:]], "<f4"),
        "counts": pack([len(node[0]) for node in nodes], "u1"),
        "rows": pack([row for node in nodes for row in node[0]], "u1"),
        "multipliers": pack([weight for node in nodes for weight in node[0].values()], "<f4"),
    }


HALVES = tree(4.0, [{}, 0, 0], [{1: 2}], [{0: 2}])


def spy(monkeypatch, module, name):
    calls, original = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or original(*given))
    return calls


def test_packed_arrays_are_read_strictly():
    assert packed.packed("", "<f4").size == 0
    for count, kind in ((256, "u1"), (257, "<u2"), (2**16, "<u2"), (2**16 + 1, "<u4")):
        assert packed.packed_indices(pack([0, count - 1], kind), count).tolist() == [0, count - 1]
    with pytest.raises(Refused, match="out of range"):
        packed.packed_indices(pack([0, 2], "u1"), 2)
    for odd in (np.nan, np.inf):
        with pytest.raises(Refused, match="not finite"):
            packed.packed(pack([1, odd], "<f4"), "<f4")
    for text in ("AA==\n", "AAAA"):
        with pytest.raises(ValueError, match=r"(?i)base64|padding|multiple"):
            packed.packed(text, "<f4")


def test_boxes_prove_their_radius_less_the_skew():
    assert 0.5 - 8 * U < proves(LINE, HALVES) < 0.5 - 3 * U


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"rho": 0.2}, "too small"),
        ({"rho": 1.0}, "do not rule out"),
        ({"axes": [[1.01]]}, "not orthonormal"),
        ({"splits": pack([1, LEAF, LEAF], "u1")}, "no axis"),
        ({"thresholds": ""}, "thresholds do not pair up"),
        ({"counts": pack([1, 1], "u1")}, "multipliers do not pair up"),
        ({"counts": pack([0, 1, 0], "u1")}, "multipliers do not pair up"),
        ({"multipliers": pack([2, -2], "<f4")}, "negative"),
        (tree(4.0), "cut short"),
        (tree(4.0, [{}, 0, 0], [{1: 2}]), "cut short"),
        (tree(4.0, [{}]), "do not rule out"),
        (tree(4.0, [{}, 0, 0], [{}], [{0: 2}]), "do not rule out"),
        (tree(4.0, [{}, 0, 0], [{1: 2}], [{}]), "do not rule out"),
        (tree(4.0, [{}, 0, 9], [{}], [{}]), "do not rule out"),
        (tree(4.0, [{}, 0, -9], [{}], [{}]), "do not rule out"),
    ],
)
@pytest.mark.parametrize("batch", [1, 4096])
def test_boxes_are_refused(monkeypatch, change, fault, batch):
    monkeypatch.setattr(boxes, "_BATCH", batch)
    with pytest.raises(Refused, match=fault):
        proves(LINE, HALVES | change)


@pytest.mark.parametrize(
    "nodes",
    [
        [[{}, 0, 9], [{}, 0, 0], [{}], [{1: 2}], [{0: 2}]],  # A half is outside its parent.
        [[{}, 0, 0], [{1: 2}], [{0: 2}, 0, 1], [{}], [{}]],  # The parent was ruled out.
        [[{}, 0, 9], [{}, 0, 0], [{}, 0, 0], [{1: 2}], [{0: 2}], [{}], [{}]],  # It was empty.
        [[{1: 2}, 0, 0], [{}], [{0: 2}]],  # The parent's multipliers rule out a half.
        [[{}, 0, 0], [{1: 2}], [{0: 100}]],  # The multiplier serves only once the box is trimmed.
    ],
)
@pytest.mark.parametrize("batch", [1, 4096])
def test_boxes_need_no_multipliers_where_nothing_is_left(monkeypatch, nodes, batch):
    monkeypatch.setattr(boxes, "_BATCH", batch)
    assert proves(LINE, tree(4.0, *nodes)) > 0.49


def test_boxes_are_limited_in_time_and_memory(monkeypatch):
    boxes.bound(np.array(LINE), plain(HALVES), clock := Stopwatch())
    assert clock.ticks == 2
    monkeypatch.setattr(boxes, "_MOST_ENDS", 4)
    assert proves(LINE, HALVES) > 0.49
    with pytest.raises(Refused, match="too many cuts"):
        boxes.bound_within(np.array(LINE), plain(HALVES), clock, np.zeros((3, 2), int), 0.0)
    halved = spy(monkeypatch, boxes, "_halved")
    with pytest.raises(Refused, match="too wide"):
        proves(LINE, tree(4.0, [{}, 0, 0], [{1: 2}, 0, -1], [{0: 2}, 0, 1], *[[{}]] * 4))
    assert len(halved) == 1  # The level that is too wide is never made.


def test_boxes_start_around_the_sphere_and_count_their_roundings(monkeypatch):
    calls = spy(monkeypatch, boxes, "_surplus")
    with pytest.raises(Refused, match="do not rule out"):
        proves([[-0.75, 0.25], [0.5, 0]], tree(3.0, [{0: 2, 1: 4}], n=2))
    box, terms, _ = calls[0]
    assert all(Fraction(end) ** 2 > 3 for end in box.ravel())
    assert np.sign(box).tolist() == [[[-1, -1], [1, 1]]]
    assert [part.tolist() for part in terms] == [[[0.5, 0.5]], [6], [3.5], [12]]


@pytest.mark.parametrize(("play", "side"), [(0.0, 30 * U), (0.25, 0.505)])
def test_boxes_loosen_their_cuts(monkeypatch, play, side):
    calls = spy(monkeypatch, boxes, "_check_tree")
    boxes.bound_within(np.array(LINE), plain(HALVES), Stopwatch(), np.array([[1, 0]]), play)
    constraints, sides = calls[0][:2]
    assert constraints.tolist() == [[1], [-1], [-2]]
    assert sides == pytest.approx([1, 1, side], rel=1e-12, abs=0)


def terms_of(slope, level, mass, roundings):
    return boxes._Terms(*(np.array([part], float) for part in (slope, level, mass, roundings)))


def test_boxes_charge_for_the_size_of_every_term():
    box = np.array([[[-3.0, 1.0], [-1.0, 2.0]]])
    surplus, margin, at_ends = boxes._surplus(box, terms_of([1, -1], 5, 2, 16), 23.0)
    assert at_ends.tolist() == [[[12, 2], [2, 6]]]
    assert margin == 16 * U * (5 + 3 * 5 + 2 * 4 + 23)
    assert abs(surplus - margin) <= 16 * U


@pytest.mark.parametrize(
    ("cut", "halves", "gone"),
    [
        (2, [[1, 2], [2, 3]], [False, False]),
        (1, [[1, 1], [1, 3]], [False, False]),
        (3, [[1, 3], [3, 3]], [False, False]),
        (0, [[1, 1], [1, 3]], [True, False]),
        (4, [[1, 3], [3, 3]], [False, True]),
    ],
)
def test_boxes_are_covered_by_their_halves(cut, halves, gone):
    box = np.array([[[-5.0, 1.0], [5.0, 3.0]]] * 2)
    made, empty = boxes._halved(box, np.array([1, 1]), np.full(2, cut))
    assert (made[:, :, 1].tolist(), empty.tolist()) == (halves, gone)
    assert made[:, :, 0].tolist() == [[-5, 5]] * 2


@pytest.mark.parametrize("sign", [1, -1])
def test_boxes_are_trimmed_to_just_outside_the_sphere(sign):
    """The bound is 1 + x (x - 2), which is 9 at x = 4. The margin is inflated to be seen."""
    box = np.sort(sign * np.array([[[0.0], [5.0]]]), axis=1)
    assert not boxes._trim(box, terms_of([2 * sign], 1, 2, 1e-3 / 45 / U), 9.0)
    assert np.sort(sign * box.ravel()) == pytest.approx([1 + math.sqrt(9 - 4e-3), 5], abs=1e-12)


def test_boxes_keep_a_slice_that_is_within_two_margins_of_the_sphere():
    terms = terms_of([0], 0, 0, 1 / 41 / U)  # The margin is 1, so x^2 must be under 14.
    for low, trimmed in ((-3.8, -3.8), (-3.7, 12**0.5)):
        box = np.array([[[low], [5.0]]])
        boxes._trim(box, terms, 16.0)
        assert box.ravel() == pytest.approx([trimmed, 5])


def test_boxes_do_not_trust_the_guess_of_a_new_end(monkeypatch):
    monkeypatch.setattr(np, "sqrt", lambda square: square + 100)
    box = np.array([[[0.0], [5.0]]])
    boxes._trim(box, terms_of([0], 0, 0, 9), 16.0)
    assert box.ravel().tolist() == [0, 5]


# The square's rows are e1, e2, -e1, -e2.
TURN, FLIP = [1, 2, 3, 0], [0, 3, 2, 1]


def group(permutations, base, cuts, proof=None, k=4):
    images, bases = np.reshape(cuts, (-1, 2)).T
    return {
        "rule": "symmetry",
        "permutations": [pack_indices(each, k) for each in permutations],
        "base": base,
        "images": pack_indices(images, k),
        "bases": pack_indices(bases, k),
        "proof": proof,
    }


def test_symmetry_halves_the_line():
    half = tree(4.0, [{}, 0, 0], [{2: 1}], [{0: 2}])
    step, clock = plain(group([[1, 0]], [0], [(1, 0)], half)), Stopwatch()
    assert 0.5 - 30 * U < symmetry.bound(np.array(LINE), step, clock) < 0.5 - 10 * U
    assert (clock.used, clock.ticks) == ({"boxes"}, 1 + 2 + 2)
    with pytest.raises(Refused, match="no symmetry"):  # Its measure is 1/4.
        proves([[1.0], [-0.25]], step)


@pytest.mark.parametrize(
    ("step", "fault"),
    [
        (group([[0, 0, 2, 2]], [0], []), "permutation is none"),
        (group([[0, 1, 2]], [0], []), "permutation is none"),
        (group([TURN, [1, 0, 2, 3]], [0], []), "no symmetry"),
        (group([TURN], [0], [(1, 0)]) | {"bases": ""}, "do not pair up"),
        (group([TURN], [0, 0], []), "repeated"),
        (group([FLIP], [1], [(3, 1), (0, 1)]), "leaves"),
        (group([TURN], [0], [(1, 0), (0, 1)]), "leaves"),
        (group([TURN], [0, 1], [(3, 1)]), "leaves"),
        (group([TURN, FLIP], [0, 1], [(2, 1)]), "leaves"),
    ],
)
def test_symmetry_is_refused(step, fault):
    with pytest.raises(Refused, match=fault):
        proves(SQUARE, step)


def test_symmetry_makes_no_matrix_larger_than_the_set():
    with pytest.raises(Refused, match="too few vectors"):
        proves(np.eye(2, 100_000), group([[1, 0]], [0], []))


def test_symmetry_charges_the_worst_map_for_every_step(monkeypatch):
    step = group([TURN, FLIP], [0, 1], [(1, 0), (2, 0), (3, 0), (3, 1)])
    monkeypatch.setattr(boxes, "bound_within", lambda *_: 0.5)
    calls = spy(monkeypatch, boxes, "bound_within")
    monkeypatch.setattr(symmetry, "_error_of", lambda each, *_: 1e-3 * each[0])
    drift = 1.1 * (2 + 1) * 1e-3
    assert proves(SQUARE, step) == pytest.approx(0.5 * (1 - drift) - drift, rel=1e-12)
    assert calls[0][3].tolist() == [[1, 0], [2, 0], [3, 0], [3, 1]]
    assert calls[0][4] == pytest.approx(2.1 * drift)
    monkeypatch.setattr(boxes, "bound_within", lambda *_: -0.5)
    with pytest.raises(Refused, match="no positive bound"):
        proves(SQUARE, step)
    monkeypatch.setattr(symmetry, "_error_of", lambda *_: 4e-3)
    with pytest.raises(Refused, match="too far"):
        proves(SQUARE, step)


@pytest.mark.parametrize(
    ("rows", "inverse", "error"),
    [
        ([1, -1], [1, 0], 5.5 * U),
        ([1, -0.5], [0, -1], 0.5),  # The map is the reflection, and misses a row.
        ([0.25, -0.25], [4.004, 0], 1.001**2 - 1),  # It nearly fits, but stretches.
        ([0.5, -0.25, 0], [0, -2, 0], 0.25),
    ],
)
def test_symmetry_measures_a_maps_error(rows, inverse, error):
    swap, rows = np.array([1, 0, 2][: len(rows)]), np.array(rows, float)[:, None]
    found = symmetry._error_of(swap, rows, np.array([inverse], float), Stopwatch())
    assert found == pytest.approx(error, rel=1e-9, abs=0)


def test_symmetry_refuses_a_map_that_is_not_finite():
    with pytest.raises(Refused, match="no symmetry"):
        symmetry._error_of(np.array([1, 0]), np.array(LINE), np.full((1, 2), np.nan), Stopwatch())
