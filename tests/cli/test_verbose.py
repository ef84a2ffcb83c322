"""`measure --verbose`, and the last line of a run that is not proved."""

import json

import numpy as np
import pytest

from tests.oracles import cross, spanning_set


@pytest.fixture(autouse=True)
def files(tmp_path):
    sets = {
        "small": cross(3),
        "middling": spanning_set(11, 50, 0),
        "hard": spanning_set(20, 400, 0),
    }
    for name, matrix in sets.items():
        np.save(tmp_path / f"{name}.npy", matrix)


def test_the_rules_are_shown_apart_from_the_result_and_only_if_asked(call):
    done = call("measure middling.npy --json --verbose")
    assert json.loads(done.stdout)["status"] == "optimal"
    for words in ("bound raised", "\nsearch ", "\nboxes "):
        assert words in done.stderr
    assert call("measure middling.npy").stderr == ""


def test_small_sets_are_said_to_be_settled_at_once(call):
    assert "settled at once" in call("measure small.npy -v").stderr
    assert "settled 1 of 1 sets at once" in call("measure small.npy small.npy -v").stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("hard.npy --time-limit 0.05", "; --at-least or a wider --tol is cheaper"),
        ("hard.npy --time-limit 0.05 --lose 1 --json", "; --at-least or a wider --tol is cheaper"),
        ("hard.npy small.npy hard.npy --time-limit 0.05", "2 sets; --at-least or a wider --tol"),
        ("small.npy --tol 1e-17", "rounding allows no narrower interval"),
    ],
)
def test_an_unproved_run_ends_with_advice(call, arguments, words):
    last = call(f"measure {arguments}").stderr.splitlines()[-1]
    assert last.startswith("not proved: ") and words in last
