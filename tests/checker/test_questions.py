"""What a claim may ask, stored certificates, and the checker's floating-point flags."""

from pathlib import Path

import numpy as np
import pytest

from cmbench.checker import Refused, claim, guards
from cmbench.formats.certificates import read_certificate
from tests.checker.helpers import checked, on_its_own_terms
from tests.oracles import cross

FIXTURES = Path(__file__).parents[1] / "fixtures"
# The largest ball in the hull has radius 12 / 5.
DIAMOND = {
    "matrix": cross(2) * [[3], [4]],
    "normalize": False,
    "exponent": 2,
    "vector": [4, 3],
    "value": 2.4,
    "lower_bound": 2.39,
}
AXES = {"matrix": np.eye(2), "vector": [1, 1], "value": 0.5**0.5, "lower_bound": 0.7}


@pytest.mark.parametrize(
    ("version", "name", "rule", "truth"),
    [
        (2, "boxes", "boxes", 3**-0.5),
        (2, "signs", "signs", 10**-0.5),
        (2, "choices", "choices", 0.286871290977408),
        (2, "symmetry", "symmetry", 0.5**0.5),
        (2, "ellipsoid", "ellipsoid", 3**-0.5),
        (2, "lengths", "enumeration", 2.4),
        (2, "opposites", "enumeration", 3**-0.5),
        (3, "facets", "facets", 3**-0.5),
        (3, "cover", "cover", np.cos(3 * np.pi / 7)),
    ],
)
def test_stored_certificates_still_verify(version, name, rule, truth):
    folder = FIXTURES / f"v{version}" / "certificates"
    certificate = read_certificate(folder / f"{name}.json")
    verdict = on_its_own_terms(np.loadtxt(folder / f"{name}.txt").T, certificate)
    assert certificate["format_version"] == version
    assert rule in verdict.rules
    assert (verdict.normalize, verdict.opposites) == (name != "lengths", name == "opposites")
    assert (0.1 if rule == "ellipsoid" else 0.9999) * truth < verdict.lower_bound <= truth
    assert truth <= verdict.value + 1e-14


@pytest.mark.parametrize("shift", [0, -1000, 990])
def test_a_claim_may_keep_the_lengths(shift):
    scaled = {key: np.ldexp(DIAMOND[key], shift) for key in ("matrix", "value", "lower_bound")}
    verdict = checked(**DIAMOND | scaled | {"exponent": 2 + shift})
    assert (*verdict, verdict.normalize) == (scaled["lower_bound"], scaled["value"], False)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"exponent": 1}, "too short"),
        ({"matrix": cross(2) * [[3], [4 + 1e-7]]}, "too short"),
        ({"exponent": 5}, "too long"),
        ({"exponent": 1000}, "out of range"),
        ({"exponent": -1001}, "out of range"),
        ({"exponent": 2.5}, "something else"),
        ({"vector": [1, 0], "value": 3, "lower_bound": 2.41}, "proves only"),
        ({"normalize": 0}, "does not have its value"),
    ],
)
def test_a_claim_that_keeps_the_lengths_is_refused(change, fault):
    with pytest.raises(Refused, match=fault):
        checked(**DIAMOND | change)


@pytest.mark.parametrize("subspace", [None, {"axes": [[1]], "coordinates": [[-1]]}])
def test_a_claim_has_no_floor_of_one_unit_if_it_keeps_the_lengths(subspace):
    length = 1 + 5e-10  # The measure is -length.
    content = {"normalize": False, "exponent": 0, "vector": [-1], "value": length}
    content |= {"proof": {"rule": "hull", "rows": [0], "weights": [1]}, "subspace": subspace}
    assert checked([[-length]], **content, lower_bound=-1.001).lower_bound == -1.001
    with pytest.raises(Refused, match="proves only"):
        checked([[-length]], **content, lower_bound=-1.0)


@pytest.mark.parametrize("normalize", [True, False])
def test_a_claim_is_widened_past_one_unit_only_if_it_keeps_the_lengths(monkeypatch, normalize):
    monkeypatch.setattr(claim, "tilt", lambda *_: 1e-3)
    content = {
        "exponent": 0,
        "vector": [1],
        "value": 1,
        "lower_bound": -1 if normalize else -1.0001,
    }
    content |= {"subspace": {"axes": [[1]], "coordinates": [[1]]}, "normalize": normalize}
    verdict = checked([[1]], [[1]], **content, proof={"rule": "hull", "rows": [0], "weights": [1]})
    assert tuple(verdict) == pytest.approx((-1, 1) if normalize else (-1.001, 1.001), abs=1e-12)


def test_a_claim_reads_no_truth_value_as_a_number():
    with pytest.raises(Refused, match="something else"):
        checked(**AXES | {"lower_bound": False}, opposites=True)


def test_a_claim_has_opposites_only_if_it_says_so():
    assert checked(**AXES, opposites=True).opposites
    for unclear in (False, 1, "true", None):
        with pytest.raises(Refused, match="too few vectors"):
            checked(**AXES, opposites=unclear)
    with pytest.raises(Refused, match="does not have its value"):
        checked(np.eye(2), opposites=True, vector=[-1, 0], value=0, lower_bound=0)


def test_the_guards_ignore_flags_only_in_products_and_for_underflow():
    huge = np.full((2, 2), 1e200)
    with guards.strict_arithmetic():
        assert np.isinf(huge @ huge).all()
        assert np.isinf(np.dot(huge, huge)).all()
        assert not (1 / huge / huge).any()
        for fault in (lambda: huge * huge, lambda: huge / 0, lambda: np.sqrt(-huge)):
            with pytest.raises(FloatingPointError, match=r"^\w[\w ]+ encountered in \w+$"):
                fault()
