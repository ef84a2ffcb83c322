"""Seeded properties: what a tool writes is read back, and damage gives a set or a refusal."""

import numpy as np
import pytest

from cmbench import InputError, is_positive_spanning
from cmbench.formats.readers import recognise
from cmbench.formats.readers.expressions import parse_entry
from tests.formats.helpers import MATRIX, read
from tests.formats.writers import BINARY, TEXT

WRITERS = TEXT | BINARY
PIECES = [
    *"[](){},;:'\"\n\t -+*/^=#%.0129√π…×&|\\",
    *("", "", "...", "sqrt(", "e999", "9" * 30, "nan", "end", "\n\n", "D = ", "c(", "²", "٣"),
]


def random_set(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 6)
    shape = n, n + rng.integers(1, 9)
    if seed % 2:
        return rng.standard_normal(shape) * 10.0 ** rng.integers(-3, 4)
    matrix = rng.integers(-3, 4, shape) / 2
    matrix[0, ~matrix.any(axis=0)] = 1
    matrix[:, 0], matrix[:, 1] = -1.5, 2  # So that it cannot pass for ids or weights.
    return matrix


@pytest.mark.parametrize("style", WRITERS)
def test_what_a_tool_writes_is_read_back_without_doubt(tmp_path, style):
    for seed in range(12 if style in TEXT else 4):
        found = read(tmp_path, WRITERS[style](random_set(seed)))
        np.testing.assert_allclose(found.matrix, random_set(seed), rtol=1e-14, atol=1e-15)
        # Few long rows under a size line may as well be the vectors.
        unsure = style == "size line" and not is_positive_spanning(found.matrix)
        assert bool(found.doubts) == unsure


@pytest.mark.parametrize("style", TEXT)
def test_the_path_for_large_files_changes_nothing(tmp_path, monkeypatch, style):
    for seed in range(4):
        text = TEXT[style](random_set(seed))
        with monkeypatch.context() as patch:
            patch.setattr(recognise, "BULK_BYTES", 0)
            streamed = read(tmp_path, text)
        assert np.array_equal(streamed.matrix, read(tmp_path, text).matrix)


@pytest.mark.parametrize("style", TEXT)
def test_windows_line_ends_and_marks_change_nothing(tmp_path, style):
    for encoding in ("utf-8-sig", "utf-16"):
        content = TEXT[style](MATRIX).replace("\n", "\r\n").encode(encoding)
        np.testing.assert_allclose(read(tmp_path, content).matrix, MATRIX, rtol=1e-14)


def mutated(rng, text):
    for at in rng.integers(len(text), size=rng.integers(1, 5)):
        piece = PIECES[rng.integers(len(PIECES))]
        text = text[:at] + piece + text[at + rng.choice([0, 1, 1, 9]) :]
    return text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("style", TEXT)
def test_damaged_text_is_read_or_refused_in_one_line(tmp_path, style):
    rng, clean = np.random.default_rng(0), TEXT[style](MATRIX)
    for _ in range(100):
        try:
            matrix = read(tmp_path, mutated(rng, clean)).matrix
        except InputError as fault:
            assert "\n" not in str(fault)
        else:
            assert np.isfinite(matrix).all() and matrix.any(axis=0).all()


def random_formula(rng, depth):
    """Return a formula in Python's notation, and its value."""
    if depth == 0:
        number = int(rng.integers(1, 10))
        return str(number), number
    (a, x), (b, y) = random_formula(rng, depth - 1), random_formula(rng, rng.integers(depth))
    return [
        (f"({a} + {b})", x + y),
        (f"({a}-{b})", x - y),
        (f"{a}*{b}", x * y),
        (f"{a}/(2+cos({b}))", x / (2 + np.cos(y))),
        (f"(-sqrt(({a})**2))", -abs(x)),
    ][rng.integers(5)]


def test_formulas_follow_the_rules_of_arithmetic():
    rng = np.random.default_rng(0)
    for _ in range(300):
        formula, value = random_formula(rng, 3)
        assert parse_entry(f"1*{formula}") == pytest.approx(value, abs=1e-9)
        assert isinstance(parse_entry(mutated(rng, formula)), float | None)
