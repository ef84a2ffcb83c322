"""Print a constraints file that pins each dependency, extras too, at its declared minimum."""

import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"
REQUIREMENT = re.compile(r"(?P<name>[\w.-]+)(\[.*\])?>=(?P<minimum>[\d.]+)")


def pins(pyproject: str) -> list[str]:
    """Return `name==minimum` for all that a user can install: the `dev` extra is left out."""
    project = tomllib.loads(pyproject)["project"]
    extras = [group for name, group in project["optional-dependencies"].items() if name != "dev"]
    return [_pin(entry) for group in (project["dependencies"], *extras) for entry in group]


def _pin(requirement: str) -> str:
    if not (parts := REQUIREMENT.fullmatch(requirement)):
        sys.exit(f"pyproject.toml: write {requirement!r} as name>=minimum, so that it is tested")
    return f"{parts['name']}=={parts['minimum']}"


if __name__ == "__main__":
    print(*pins(PYPROJECT.read_text("utf-8")), sep="\n")
