"""Angles and Gram matrices through the commands, on a tetrahedron, whose measure is 1/3."""

import json

import numpy as np
import pytest

CORNERS = np.array(
    [[0, np.pi / 2], *([turn * 2 * np.pi / 3, -np.arcsin(1 / 3)] for turn in range(3))]
)
GRAM = (4 * np.eye(4) - 1) / 3


@pytest.mark.parametrize(
    ("numbers", "flags"), [(CORNERS, "--angles az,el --radians"), (GRAM, "--gram")]
)
def test_a_certificate_holds_only_for_the_same_reading(call, tmp_path, numbers, flags):
    np.savetxt(tmp_path / "set.txt", numbers)
    done = call(f"measure set.txt {flags} --json --certificate proof.json")
    assert json.loads(done.stdout)["value"] == pytest.approx(1 / 3)
    assert "warning:" not in done.stderr
    call(f"verify set.txt proof.json {flags}")
    call("verify set.txt proof.json", code=1)


def test_a_set_that_does_not_span_is_said_not_to_and_only_a_better_reading_warns(call, tmp_path):
    np.savetxt(tmp_path / "gram.txt", GRAM)
    (tmp_path / "poll.txt").write_text("1 0 0\n0 1 -1\n")
    gram, poll = call("measure gram.txt"), call("measure poll.txt")
    assert "does not span" in gram.stdout and "does not span" in poll.stdout
    assert gram.stderr.startswith("warning: gram.txt") and "add --gram" in gram.stderr
    assert not poll.stderr
