"""`measure` and `verify` with the flags that change the question, called within this process."""

import json
import math

import numpy as np
import pytest

from cmbench import InputError, SolverSkipped
from cmbench.cli.measuring.output import proved_angle
from tests.oracles import cross

# The corners of a rhombus, whose inradius is 12/5, and half of them.
RHOMBUS = cross(2) * [[3], [4]]


@pytest.fixture(autouse=True)
def _sets(tmp_path):
    np.save(tmp_path / "set.npy", RHOMBUS)
    np.save(tmp_path / "half.npy", RHOMBUS[:, [0, 1, 1]])
    np.save(tmp_path / "zeros.npy", np.hstack([np.zeros((2, 1)), RHOMBUS]))


@pytest.mark.parametrize(
    ("flags", "code", "status"),
    [
        ("--at-least 0.7", 0, "at_least"),
        ("--at-least 0", 0, "at_least"),
        ("--at-least -0.5", 0, "at_least"),
        ("--at-least 0.71", 1, "below"),
        ("--at-least 0.7 --time-limit 0", 1, "time_limit"),
        ("--at-least 0.7 --solver kkt", 0, "at_least"),
        ("--at-least 2.39 --no-normalize", 0, "at_least"),
        ("--at-least 2.41 --no-normalize", 1, "below"),
    ],
)
def test_only_a_proved_threshold_exits_with_0(call, flags, code, status):
    assert json.loads(call(f"measure set.npy --json {flags}", code).stdout)["status"] == status


def test_a_solver_that_cannot_answer_is_bad_input(call, cli):
    done = cli("measure", "set.npy", "--at-least", 0.5, "--solver", "search", code=2)
    assert "cannot decide a threshold" in done.stderr
    with pytest.raises(SolverSkipped, match="cannot keep lengths"):
        call("measure set.npy --no-normalize --solver kkt")


def test_verify_holds_a_certificate_to_a_threshold(call):
    call("measure set.npy --at-least 0.7 --certificate c.json")
    assert "verified:" in call("verify set.npy c.json --at-least 0.7").stdout
    refused = call("verify set.npy c.json --at-least 0.71", 1)
    assert "proves only" in refused.stderr and "verified" not in refused.stdout


def test_the_angle_is_printed_in_degrees_and_stored_in_radians(call):
    assert "45.0000000 degrees" in call("measure set.npy --certificate c.json").stdout
    assert "angle from 45.0000000 to 45.0000" in call("verify set.npy c.json").stdout
    fields = json.loads(call("measure set.npy --json").stdout)
    assert fields["angle"] == pytest.approx(math.pi / 4)


def test_kept_lengths_give_an_inradius_and_no_angle(call):
    text = call("measure set.npy --no-normalize").stdout
    assert "inradius" in text and "angle" not in text and "cosine measure" not in text
    fields = json.loads(call("measure zeros.npy --no-normalize --json").stdout)
    assert fields["value"] == pytest.approx(2.4) and fields["angle"] is None
    assert fields["k"] == 5 and 0 not in fields["active"]


@pytest.mark.parametrize(
    ("file", "flags", "truth"),
    [
        ("zeros.npy", "--no-normalize", 2.4),
        ("half.npy", "--opposites", math.sqrt(0.5)),
        ("half.npy", "--no-normalize --opposites", 2.4),
    ],
)
def test_the_question_is_the_users_to_state(call, file, flags, truth):
    fields = json.loads(call(f"measure {file} {flags} --json --certificate c.json").stdout)
    assert fields["status"] == "optimal" and fields["value"] == pytest.approx(truth)
    stated, unstated = (call(f"verify {file} c.json {given}") for given in (flags, ""))
    assert "chose its own question" not in stated.stderr
    warning = unstated.stderr.splitlines()[-1]
    assert warning.startswith("warning:") and all(flag in warning for flag in flags.split())
    for done in (stated, unstated):
        assert "verified only" in done.stdout and repr(fields["lower_bound"]) in done.stdout
        assert "cosine measure" not in done.stdout
    call(f"verify {file} c.json --at-least 0.5 {flags}")
    assert "another question" in call(f"verify {file} c.json --at-least 0.5", 1).stderr


@pytest.mark.parametrize("flag", ["--no-normalize", "--opposites"])
def test_a_plain_certificate_does_not_answer_another_question(call, flag):
    call("measure set.npy --certificate c.json")
    assert "another question" in call(f"verify set.npy c.json {flag}", 1).stderr


@pytest.mark.parametrize(
    ("line", "name", "mark"),
    [
        ("set.npy", "new/hole.png", b"\x89PNG"),
        ("half.npy --opposites", "hole.pdf", b"%PDF"),
        ("zeros.npy --no-normalize", "hole.svg", b"<svg"),
    ],
)
def test_a_plot_is_written_beside_the_result(call, tmp_path, line, name, mark):
    assert "optimal" in call(f"measure {line} --plot {name}").stdout
    assert mark in (tmp_path / name).read_bytes()[:500]


@pytest.mark.parametrize("flags", ["--plot hole.docx", "--plot c.svg --certificate c.svg"])
def test_a_plot_that_cannot_be_written_is_refused_before_the_work(call, tmp_path, flags):
    with pytest.raises(InputError, match=flags.split()[1]):
        call(f"measure set.npy {flags}")
    assert {path.suffix for path in tmp_path.iterdir()} == {".npy"}


def test_lost_vectors_are_measured_named_certified_and_drawn(call, tmp_path):
    angles = np.radians([0, 1, 2, 100, 101, 102, 180, 260, 261, 310])
    np.save("ring.npy", np.c_[[0, 0], [np.cos(angles), np.sin(angles)]])
    text = call("measure ring.npy --lose 1 --certificate c.json --plot p.svg").stdout
    for part in ("less any 1", "lost vectors    7  (", "79.0000000 degrees"):
        assert part in text
    assert (tmp_path / "p.svg").stat().st_size
    assert json.loads(call("measure ring.npy --lose 1 --json").stdout)["lost"] == [7]
    assert "with any 1 of the vectors lost" in call("verify ring.npy c.json --lose 1").stdout
    assert "--lose" in call("verify ring.npy c.json").stderr
    assert "another question" in call("verify ring.npy c.json --lose 2", 1).stderr
    assert "add --lose" in call("verify ring.npy c.json --at-least 0.1", 1).stderr


@pytest.mark.parametrize(
    ("least", "most", "text"),
    [
        (45, 45, "45.0000000 degrees"),
        (1.23451, 1.23454, "1.2345 degrees"),
        (0.0123451, 0.0123454, "0.012345 degrees"),
        (1.2300001, 1.2399999, "from 1.23000 to 1.24000 degrees"),
    ],
)
def test_an_angle_shows_no_more_digits_than_are_proved(least, most, text):
    assert proved_angle(*(math.cos(math.radians(end)) for end in (most, least))) == text


def test_a_set_that_does_not_span_is_said_not_to(call):
    assert "does not span" in call("measure half.npy").stdout
    assert "does not span" not in call("measure half.npy --opposites").stdout
