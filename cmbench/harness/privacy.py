"""Text and settings as results may hold them: in UTF-8, and without the user's folders."""

import re
from pathlib import Path
from typing import Any

import orjson

_ROOT = r"(?:[A-Za-z]:|~[\w.-]*)?[/\\]+"
# A folder's name may hold spaces and apostrophes, but in a sentence none stands at its ends.
_WORD = r"""[^\s/\\'":]++(?:'[^\s/\\'":]++)*+"""
_FOLDER = rf"""(?:{_WORD}(?: +{_WORD}){{1,7}}+|[^\s/\\'"]++(?:'\w[^\s/\\'"]*+)*+)[/\\]++"""
_FOLDERS = re.compile(rf"(?<![\w./)\]]){_ROOT}(?:{_FOLDER})+")
_HOME = re.compile(rf"{_ROOT}(?:Users|home)[/\\]+[^/\\]+[/\\]*")
_LONGEST = 5000


def without_folders(text: str) -> str:
    """Cut each absolute path in a sentence down to its last part."""
    text = text[:_LONGEST]
    if len((home := _own_home()).parts) > 1:
        for spelling in (str(home), repr(str(home))[1:-1]):
            text = re.sub(rf"(?<![\w.]){re.escape(spelling)}(?![\w/\\-]|\.\w| \w+[/\\])", "~", text)
    return _FOLDERS.sub("", text)


def last_part(path: str) -> str:
    """Return the end of an absolute path of any system; `~` for a home, which names its user."""
    if _HOME.fullmatch(path) or Path(path) == _own_home():
        return "~"
    return re.split(r"[/\\]", path.rstrip("/\\"))[-1]


def _own_home() -> Path:
    try:
        return Path.home()
    except RuntimeError:  # A container's user may have none.
        return Path("~")


def plain_json(content: object) -> str:
    """Write a user's settings as JSON, without their folders."""
    return orjson.dumps(_plain(content)).decode()


def _plain(item: Any) -> Any:
    if isinstance(item, dict):
        return {_plain(str(key)): _plain(entry) for key, entry in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(entry) for entry in item]
    if isinstance(item, float):
        return float(item)  # orjson refuses NumPy's, which is a subclass.
    if item is None or (isinstance(item, int) and abs(item) < 2**63):
        return item
    text = str(item)
    is_path = re.match(rf"{_ROOT}[^/\\]+[/\\]", text)
    text = last_part(text) if is_path else without_folders(text)
    # A file's name may be in no encoding that the locale knows.
    return re.sub("[\ud800-\udfff]", "\ufffd", text)
