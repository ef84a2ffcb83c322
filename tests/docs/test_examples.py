"""Run each page's `python` and `sh` blocks in order, in an empty folder."""

import itertools
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import cmbench
from tests.harness.helpers import rows_of

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
EACH_ALONE = "import sys\nfor code in sys.argv[1:]: exec(code, {'__name__': '__main__'})"


def commands_of(page, folder):
    """Save the blocks that are named files. Python blocks in a row share only their interpreter."""
    blocks = []
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if named := re.match(r"# (\w+\.py)\n", code):
            (folder / named[1]).write_text(code, "utf-8")
        else:
            blocks.append((language, code))
    for language, row in itertools.groupby(blocks, key=lambda block: block[0]):
        codes = [code for _, code in row]
        if language == "python":
            yield [sys.executable, "-c", EACH_ALONE, *codes]
        else:
            yield from (["bash", "-ec", code] for code in codes)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_examples_run(page, tmp_path):
    environment = {
        **os.environ,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    for command in commands_of(page, tmp_path):
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    if page.name == "writing-a-solver.md":
        mine = [
            row for row in rows_of(tmp_path / "results.csv") if row["solver"] == "climb.py:solve"
        ]
        assert mine and all(row["status"] in ("reached_known", "time_limit") for row in mine)


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(
        r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)", page.read_text("utf-8")
    ):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


def test_the_citation_is_of_this_version():
    assert f"\nversion: {cmbench.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
