from pathlib import Path

import pytest

from cmbench import InputError
from cmbench.formats.config import resolve_settings
from cmbench.harness.plan import variants_of


def variants(config, **flags):
    return [(v.label, v.threads, v.repeats) for v in variants_of(resolve_settings(config, flags))]


@pytest.mark.parametrize("path", sorted((Path(__file__).parents[2] / "configs").glob("*.toml")))
def test_shipped_configs_are_found_by_name_from_anywhere(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert variants(path) == variants(path.stem) == variants(f"configs/{path.name}")


def test_the_paper_config_has_nine_variants_and_flags_override_it():
    assert len(variants("paper")) == 9
    assert variants("paper", solvers=["randlp"]) == [("randlp", 1, 4), ("randlp", 8, 4)]
    assert variants("paper", solvers=["randlp"], threads=2, repeats=1) == [("randlp", 2, 1)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_as_windows_saves_it(tmp_path, encoding):
    text = '# für\r\n[[solvers]]\r\nname = "scip-qp"\r\noptions = { variable_bounds = true }\r\n'
    (tmp_path / "c.toml").write_bytes(text.encode(encoding))
    assert variants(tmp_path / "c.toml") == [("scip-qp[variable_bounds=True]", 1, 1)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time_limt = 3", "did you mean 'time_limit'"),
        ("threads = true", "whole number"),
        ("time_limit = nan", "finite"),
        ("dims = []", "list of dimensions"),
        ("memory_limit = 'lots'", "500M"),
        ("shard = '3/2'", "I/N"),
        ("solvers = [{ threads = 2 }]", "each have a name"),
        ("solvers = [{ name = 'auto', thread = 2 }]", "did you mean 'threads'"),
        ("solvers = [{ name = 'scip-qp', options = { bounds = true } }]", "variable_bounds"),
        ("solvers = ['auto', { name = 'kkt', label = 'auto' }]", "both called"),
        ("gram = 'yes'", "true or false"),
        ("angle = 'az'", "did you mean 'angles'"),
        ("reading = 1", "unknown key"),
        ("seed = ", "broken TOML"),
        ("format_version = 2", "upgrade"),
    ],
)
def test_a_bad_config_names_its_cause(tmp_path, text, cause):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        variants(tmp_path / "c.toml")
