"""Certificates in files. docs/formats.md describes them."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from cmbench.checker import Refused
from cmbench.errors import InputError
from cmbench.formats import files

FORMAT = "cmbench-certificate"
FORMAT_VERSION = 1


def write_certificate(path: Path, content: dict[str, Any]) -> None:
    """Write a certificate, sealed with the digest of its content."""
    plain = _plain({"format": FORMAT, "format_version": FORMAT_VERSION, **content})
    files.write_json(path, {**plain, "digest": digest(plain)})


def read_certificate(path: Path) -> dict[str, Any]:
    """Read a certificate. Raise `Refused` if it has been changed since it was written."""
    with files.naming(path):
        content = files.parse_json(files.read_bytes(path))
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise InputError("this is no certificate; write one with `measure --certificate`")
        files.check_version(content.get("format_version"), FORMAT_VERSION)
    if content.pop("digest", None) != digest(content):
        raise Refused("it has been changed since it was written")
    return content


def digest(content: Any) -> str:
    """Hash the keys and the numbers' values, so that neither layout nor notation matters.

    This only detects edits. The proof itself is checked whatever the digest says.
    """
    hasher, pending = hashlib.sha256(), [content]
    while pending:
        item = pending.pop()
        if isinstance(item, dict):
            hasher.update(b"{" + orjson.dumps(sorted(item)))
            pending.extend(item[key] for key in sorted(item))
        elif not isinstance(item, list):
            hasher.update(_bytes_of([item]) or orjson.dumps(item))
        else:
            hasher.update(b"[%d" % len(item) + (numbers := _bytes_of(item)))
            pending.extend([] if numbers else item)
    return hasher.hexdigest()


def _bytes_of(items: list[Any]) -> bytes:
    numeric = set(map(type, items)) <= {int, float}
    return (np.array(items, dtype="<f8") + 0.0).tobytes() if numeric else b""


def _plain(item: Any) -> Any:
    if isinstance(item, dict):
        return {key: _plain(entry) for key, entry in item.items()}
    if isinstance(item, list):
        return [_plain(entry) for entry in item]
    return item.tolist() if isinstance(item, np.ndarray | np.generic) else item
