import pytest

from scripts.minimums import pins

PROJECT = """
[project]
dependencies = ["numpy>=1.26"]
[project.optional-dependencies]
cluster = ["{}"]
dev = ["pytest"]
"""


def test_dependencies_and_extras_are_pinned_but_not_our_tools():
    assert pins(PROJECT.format("dask[distributed]>=2024.1")) == ["numpy==1.26", "dask==2024.1"]


def test_a_dependency_without_a_minimum_is_refused():
    with pytest.raises(SystemExit, match="'dask' as name>=minimum"):
        pins(PROJECT.format("dask"))
