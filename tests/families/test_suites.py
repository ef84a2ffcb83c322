from collections import Counter

import pytest

from cmbench.families.suites import suite_entries


def test_the_paper_suite_has_the_papers_counts():
    names = [entry.instance for entry in suite_entries("paper")]
    assert len(set(names)) == 315
    assert Counter(name.split("/")[0] for name in names) == {
        "min_can_pbasis": 15,
        "min_pbasis": 45,
        "max_pbasis": 45,
        "augmented_max_pbasis": 135,
        "optimal_orthogonal": 30,
        "random_pspan": 45,
    }
    assert {"optimal_orthogonal/n=10/s=12/test_1", "min_can_pbasis/n=13/test_1"} <= set(names)


@pytest.mark.parametrize(
    ("family", "by_default", "dimensions"),
    [
        ("near_orthogonal", 24, {2, 7, 12, 16, 20, 200}),
        ("dense_uniform", 54, {2, 7, 12}),
        ("ternary_grid", 6, {2, 7}),
        ("signed_weight", 5, {7, 12, 16, 20}),
        ("root_e6", 1, set()),
        ("root_e7", 1, {7}),
        ("coxeter_todd", 1, {12}),
        ("barnes_wall", 1, {16}),
    ],
)
def test_a_family_is_left_out_where_it_has_no_modest_set(family, by_default, dimensions):
    assert len(suite_entries("hard", families=[family])) == by_default
    entries = suite_entries("hard", [2, 7, 12, 16, 20, 200])
    shapes = [one.build(0).matrix.shape for one in entries if one.instance.startswith(f"{family}/")]
    assert {n for n, _ in shapes} == dimensions
    assert all(k <= 10_000 for _, k in shapes)


def test_a_file_depends_only_on_the_seed_and_itself(cli, tmp_path):
    cli("generate", "--dims", "4,5", "--out", "many")
    cli("generate", "--dims", "5", "--families", "random_pspan", "--out", "one")
    cli("generate", "--dims", "5", "--families", "random_pspan", "--out", "other", "--seed", 1)
    many, one, other = (
        (tmp_path / folder / "random_pspan/n=5/test_2.json").read_text().partition("matrix")[2]
        for folder in ("many", "one", "other")
    )
    assert many == one != other


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (["--families", "max_basis"], "did you mean 'max_pbasis'"),
        (["--families", "root_a"], "--suite hard"),
        (["--suite", "pols"], "did you mean 'polls'"),
        (["--dims", "1"], "2 or more"),
        (["--dims", "ten"], "like 10,13"),
        (["--dims", "5,9000"], "limit"),
    ],
)
def test_a_bad_request_writes_nothing(cli, tmp_path, flags, remedy):
    assert remedy in cli("generate", *flags, code=2).stderr
    assert not (tmp_path / "testsets").exists()
