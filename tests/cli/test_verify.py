import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import cmbench
from cmbench.checker import fingerprint
from cmbench.formats.certificates import write_certificate
from tests.oracles import spanning_set

FORGED = Path(__file__).parents[1] / "fixtures" / "forged"


@pytest.fixture
def forged(tmp_path):
    shutil.copytree(FORGED, tmp_path, dirs_exist_ok=True)


def test_a_forgery_is_refused_in_one_line(cli, forged):
    done = cli("verify", "tiny_vector.csv", "tiny_vector.json", code=1)
    assert done.stderr == "refused: tiny_vector.json: its vector does not have its value\n"
    assert "verified" not in done.stdout


def test_a_subspace_is_the_users_to_state(cli, forged, tmp_path):
    files = ("own_subspace.csv", "own_subspace.json")
    unstated = cli("verify", *files)
    assert unstated.stderr.startswith("warning:") and "--subspace" in unstated.stderr
    assert "only within the certificate's own subspace" in unstated.stdout
    (tmp_path / "across.txt").write_text("2\n0\n")
    stated = cli("verify", *files, "--subspace", "across.txt")
    assert stated.stderr == "" and "only within the given subspace" in stated.stdout
    for text in ("verified:", "cosine measure"):
        assert text not in unstated.stdout + stated.stdout
    (tmp_path / "up.txt").write_text("0\n1\n")
    assert "another subspace" in cli("verify", *files, "--subspace", "up.txt", code=1).stderr


def test_the_file_holds_what_python_gives(cli, tmp_path):
    np.save(tmp_path / "set.npy", matrix := spanning_set(3, 7, 0))
    cli("measure", "set.npy", "--certificate", "c.json")
    written = json.loads((tmp_path / "c.json").read_text())
    given = cmbench.cosine_measure(matrix).certificate
    assert list(written) == list(given) and written["set"] == given["set"]
    assert tuple(cmbench.verify(matrix, written)) == pytest.approx(
        tuple(cmbench.verify(matrix, given))
    )


def test_an_endless_enumeration_is_refused_at_the_time_limit(cli, tmp_path):
    np.save(tmp_path / "set.npy", matrix := spanning_set(40, 160, 0))
    claim = {"lower_bound": 0.5, "value": 1.0, "vector": matrix[:, 0]}
    proof = {"set": {"sha256": fingerprint(matrix)}, "proof": {"rule": "enumeration", "bound": 0.5}}
    write_certificate(tmp_path / "c.json", claim | proof)
    done = cli("verify", "set.npy", "c.json", "--time-limit", 0.2, code=1)
    assert "raise the time limit" in done.stderr
