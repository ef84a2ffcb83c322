"""Whatever a certificate holds, the answer is its interval or one short line."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest

import cmbench
from cmbench.formats import certificates, files
from cmbench.formats.certificates import digest, read_certificate, seal, write_certificate
from cmbench.formats.sets import read_set

FIXTURES = Path(__file__).parents[1] / "fixtures"
HONEST = sorted((FIXTURES / "v1" / "certificates").glob("*.json"))
FORGED = sorted((FIXTURES / "forged").glob("*.json"))
ODD = [None, True, "1", "x\n" * 5000, [], {}, [[]], [None], ["1"], {"rule": []}, -1, 0, 0.5, 2**63]
ODD += [1e308, [1e308], [[1.0], [1.0, 2.0]], [2**63], [0] * 5000]


def load(path, suffix=".txt"):
    return read_set(path.with_suffix(suffix), None).matrix, json.loads(path.read_text())


def refusal(matrix, certificate):
    with pytest.raises(cmbench.CmbenchError) as caught:
        cmbench.verify(matrix, certificate)
    return one_line(caught.value, certificate)


def one_line(error, certificate):
    message = (
        str(error).replace(str(certificate), "") if isinstance(certificate, Path) else str(error)
    )
    assert "\n" not in message and len(message) < 200
    return message


@pytest.mark.parametrize("path", FORGED, ids=lambda path: path.stem)
def test_known_forgeries_are_refused_though_their_digests_are_right(path):
    message = refusal(*load(path, ".csv"))
    assert "changed" not in message and "another set" not in message


def places(item):
    for key in item if isinstance(item, dict) else range(min(len(item), 2)):
        yield item, key
        if isinstance(item[key], dict | list):
            yield from places(item[key])


@pytest.mark.parametrize("path", HONEST, ids=lambda path: path.stem)
def test_any_entry_may_be_anything(path):
    (matrix, honest), rng, refused = load(path), np.random.default_rng(0), 0
    for _ in range(150):
        broken = copy.deepcopy(honest)
        del broken["digest"]
        choices = list(places(broken))
        holder, key = choices[rng.integers(len(choices))]
        holder[key] = ODD[rng.integers(len(ODD))]
        if rng.random() < 0.1:
            del holder[key]
        try:
            lower, value = cmbench.verify(matrix, broken | {"digest": digest(broken)})
        except cmbench.CmbenchError as error:
            refused += bool(one_line(error, broken))
        else:
            assert lower <= honest["value"] + 1e-15 and value >= honest["lower_bound"]
    assert refused > 100


def test_any_byte_may_be_anything(tmp_path):
    (matrix, honest), rng = load(HONEST[0]), np.random.default_rng(0)
    data, path, refused = HONEST[0].read_bytes(), tmp_path / "c.json", 0
    for _ in range(300):
        start = rng.integers(len(data))
        path.write_bytes(
            data[:start] + rng.bytes(rng.integers(3)) + data[start + rng.integers(9) :]
        )
        try:
            assert cmbench.verify(matrix, path).lower_bound == honest["lower_bound"]
        except cmbench.CmbenchError as error:
            refused += bool(one_line(error, path))
    assert refused > 200


HEAD = b'{"format": "cmbench-certificate", "format_version": 1, "proof": '


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        pytest.param(lambda: b"[" * 10**6 + b"]" * 10**6, "broken JSON", id="very deep"),
        pytest.param(lambda: b'{"proof":' * 900 + b"1" + b"}" * 900, "too deeply", id="deep"),
        pytest.param(lambda: b"[" + b"[]," * 5_000_000 + b"1]", "many parts", id="many lists"),
        pytest.param(lambda: b"[" + b"null," * 5_000_000 + b"1]", "many parts", id="many nulls"),
        pytest.param(lambda: b"1" * 10**6, "broken JSON", id="long number"),
        pytest.param(lambda: b"NaN", "finite", id="NaN"),
    ],
)
def test_huge_and_deep_files_are_refused(tmp_path, body, cause):
    (tmp_path / "c.json").write_bytes(HEAD + body() + b"}")
    assert cause in refusal([[1]], tmp_path / "c.json")


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "c.json").open("wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 1)
    assert "limit" in refusal([[1]], tmp_path / "c.json")


def test_data_that_no_file_could_hold_is_refused(monkeypatch):
    head, loop, wide = seal({}), [], [None]
    loop.append(loop)
    for _ in range(100):
        wide = [wide, wide]
    monkeypatch.setattr(certificates, "MOST_PARTS", 10_000)
    assert "too deeply" in refusal([[1]], head | {"proof": loop})
    assert "many parts" in refusal([[1]], head | {"proof": wide})
    for odd in (np.ones(2), {1: 2, "a": 3}, 10**400, object()):
        assert "JSON cannot" in refusal([[1]], head | {"proof": odd})
    for version in (10**5000, "1" * 5000, certificates.FORMAT_VERSION + 1):
        assert "version" in refusal([[1]], head | {"format_version": version})


def test_a_long_text_is_one_part_and_sealing_twice_changes_nothing(tmp_path):
    certificate = seal({"packed": "A" * 2 * certificates.MOST_PARTS})
    write_certificate(tmp_path / "c.json", certificate)
    assert seal(read_certificate(tmp_path / "c.json")) == certificate
