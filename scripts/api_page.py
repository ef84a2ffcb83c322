"""Write docs/api.md from the docstrings of the public names: python -m scripts.api_page."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cmbench
from cmbench import families, harness

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
HEAD = """# Python reference

Every public name. This page is made from the docstrings by `python -m scripts.api_page`, and a test
runs each example. [Background](background.md#notation) has the notation.
"""
_HEADING = re.compile(r"^(\w+)\n-{3,}\n", re.MULTILINE)
_LISTS = ("Parameters", "Attributes", "Returns", "Raises", "Warns")
_WIDTH = 100


def public() -> Iterator[tuple[str, Any]]:
    """Yield each public name in full, with what it names: a module's calls, then its classes."""
    for module in (cmbench, harness, families):
        items = [(f"{module.__name__}.{name}", getattr(module, name)) for name in module.__all__]
        yield from sorted(items, key=lambda item: inspect.isclass(item[1]))


def sections(docstring: str) -> dict[str, str]:
    """Split a docstring in NumPy's style. The text before the first heading has the key ""."""
    opening, *rest = _HEADING.split(docstring)
    return {"": opening} | dict(zip(rest[::2], rest[1::2], strict=True))


def page() -> str:
    """Return the whole page."""
    entries = dict(public())
    links = ", ".join(
        f"[{name.rpartition('.')[2]}](#{name.replace('.', '').lower()})" for name in entries
    )
    return "\n".join([HEAD, f"{links}\n", *(_entry(*entry) for entry in entries.items())])


def _entry(name: str, item: Any) -> str:
    parts = [f"## `{name}`"]
    if inspect.isfunction(item):
        parts.append(f"```py\n{_call(item.__name__, item)}\n```")
    for heading, text in sections(inspect.getdoc(item) or "").items():
        if heading in _LISTS:
            body = "\n".join(map(_item, re.split(r"\n(?=\S)", text.strip())))
        else:
            body = f"```pycon\n{text.strip()}\n```" if heading == "Examples" else _prose(text)
        parts += [f"**{heading}**", body] if heading else [body]
    return "\n\n".join(parts) + "\n"


def _call(name: str, function: Any) -> str:
    """Give the signature without its annotations, which name private types."""
    parameters = inspect.signature(function).parameters.values()
    plain = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    lines = [name]
    for word in str(plain).split(" "):
        if len(lines[-1]) + len(word) >= _WIDTH:
            lines.append(" " * len(name))
        lines[-1] += word if lines == [name] else f" {word}"
    return "\n".join(lines)


def _item(text: str) -> str:
    names, _, meaning = text.partition("\n")
    return f"- `{names.partition(' : ')[0]}`: {_prose(' '.join(meaning.split()))}"


def _prose(text: str) -> str:
    """Keep Markdown from reading mathematics outside backquotes as emphasis or tags."""
    return re.sub(r"(`[^`]*`)|[*<]|(?<!\w)_|_(?!\w)", lambda m: m[1] or f"\\{m[0]}", text.strip())


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
