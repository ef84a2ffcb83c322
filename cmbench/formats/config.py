"""A benchmark's settings, from a TOML file, flags or keywords."""

import math
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from cmbench.errors import InputError, unknown_name
from cmbench.formats import files
from cmbench.formats.options import ReadOptions

FORMAT_VERSION = 1

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the configs inside the package, and a checkout beside it.
_SHIPPED = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
_READING_KEYS = [option.name for option in fields(ReadOptions)]
_SIZE = re.compile(r"(\d+\.?\d*)\s*(?:([kmgt])i?b?)?", re.IGNORECASE)


@dataclass(frozen=True)
class SolverChoice:
    """One solver variant. What is None comes from the benchmark's settings."""

    name: Any
    label: str | None = None
    threads: int | None = None
    repeats: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Settings:
    """The defaults are the paper's protocol. docs/benchmarks.md explains each.

    A config has no key `reading`: each of its options is a key.
    """

    paths: tuple[Path, ...] = (Path("testsets"),)
    solvers: tuple[SolverChoice, ...] = ()
    threads: int = 1
    jobs: int = 1
    time_limit: float = 30.0
    rotations: int = 3
    repeats: int = 4
    dims: tuple[int, ...] = ()
    families: tuple[str, ...] = ()
    seed: int = 0
    tol: float = 1e-6
    stop_at_known: str = "heuristics"
    memory_limit: int | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    out: Path | None = None
    scheduler: str | None = None
    shard: tuple[int, int] | None = None
    retry: bool = False


def resolve_settings(config: Path | str | None, overrides: Mapping[str, Any]) -> Settings:
    """Combine the defaults, a config and overrides, of which None means not given."""
    base = {} if config is None else _read(Path(config))
    given = _checked({key: item for key, item in overrides.items() if item is not None}, Settings)
    if "solvers" in given:  # A name that the config also has keeps its variants and options.
        known = base.get("solvers", ())
        given["solvers"] = tuple(
            variant
            for choice in given["solvers"]
            for variant in [
                other
                for other in known
                if choice == SolverChoice(choice.name) and choice.name in (other.name, other.label)
            ]
            or [choice]
        )
    merged = {**base, **given}
    overruled = {key: None for key in ("threads", "repeats") if key in given}
    if "solvers" in base and overruled:
        merged["solvers"] = tuple(SolverChoice(**vars(c) | overruled) for c in merged["solvers"])
    reading = ReadOptions(**{key: merged.pop(key, None) for key in _READING_KEYS})
    return Settings(**merged, reading=reading)


def _read(path: Path) -> dict[str, Any]:
    if not path.is_file() and path.parent in (Path(), Path("configs")):
        shipped = {file.stem: file for file in sorted(_SHIPPED.glob("*.toml"))}
        if path.stem not in shipped:
            raise InputError(
                f"{path}: no such file, and {unknown_name('config', path.stem, shipped)}"
            )
        path = shipped[path.stem]
    with files.naming(path):
        try:
            content = tomllib.loads(files.decode(files.read_bytes(path)).replace("\xa0", " "))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"broken TOML: {error}; mend it there") from None
        files.check_version(content.pop("format_version", 1), FORMAT_VERSION)
        settings = _checked(content, Settings)
    if "solvers" in settings:
        settings["solvers"] = tuple(_beside(path, choice) for choice in settings["solvers"])
    return settings


def _beside(config: Path, choice: SolverChoice) -> SolverChoice:
    """Look for a solver file next to the config first."""
    if ".py" in choice.name and (config.parent / choice.name.partition(":")[0]).is_file():
        return replace(choice, name=str(config.parent / choice.name))
    return choice


def _checked(given: Mapping[str, Any], kind: type) -> dict[str, Any]:
    keys, checked = [item.name for item in fields(kind)], {}
    if "reading" in keys:
        keys.remove("reading")
        keys += _READING_KEYS
    for key, item in given.items():
        if key not in keys:
            raise InputError(unknown_name("key", key, keys))
        convert, wanted = _RULES[key]
        try:
            checked[key] = convert(item)
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{key} must be {wanted}, not {item!r}") from None
    return checked


def _ensure(item: Any, kind: Any, holds: Callable[[Any], bool] = lambda _: True) -> Any:
    if not isinstance(item, kind) or (isinstance(item, bool) and kind is not bool):
        raise TypeError
    if not holds(item):
        raise ValueError
    return item


def _whole(least: int, most: int) -> tuple[Callable[[Any], int], str]:
    def convert(item: Any) -> int:
        return int(_ensure(item, Integral, lambda number: least <= number <= most))

    return convert, f"a whole number from {least} to {most:,}"


def _one_of(key: str, *choices: str) -> tuple[Callable[[Any], str], str]:
    def convert(item: Any) -> str:
        if _ensure(item, str) not in choices:
            raise InputError(unknown_name(key, item, choices))
        return str(item)

    return convert, f"one of {', '.join(choices)}"


def _reading_option(key: str) -> tuple[Callable[[Any], Any], str]:
    return lambda item: getattr(ReadOptions(**{key: item}), key), "as for its flag"


def _each(convert: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    def convert_all(given: Any) -> tuple[Any, ...]:
        items = given if isinstance(given, list | tuple | range) else [given]
        return tuple(map(convert, _ensure(items, object, bool)))

    return convert_all


def _solver(item: Any) -> SolverChoice:
    entry = item if isinstance(item, Mapping) else {"name": item}
    return SolverChoice(**_checked(entry, SolverChoice))


def _bytes(item: Any) -> int:
    number, unit = _ensure(_SIZE.fullmatch(str(item).strip()), re.Match).groups()
    return int(
        _ensure(float(number) * 1024 ** ("kmgt".index((unit or "m").lower()) + 1), float, bool)
    )


def _shard(item: Any) -> tuple[int, int]:
    index, count = map(int, _ensure(item, str).split("/"))
    return _ensure((index, count), tuple, lambda _: 0 <= index <= count > 0)  # type: ignore[no-any-return]


def _text(item: Any) -> str:
    return str(_ensure(item, str, lambda text: text.strip() and "\0" not in text))


def _path(item: Any) -> Path:
    return Path(item if isinstance(item, Path) else _text(item)).expanduser()


_RULES: dict[str, tuple[Callable[[Any], Any], str]] = {
    "paths": (_each(_path), "a list of files or folders"),
    "solvers": (_each(_solver), "a list of names, or of tables that each have a name"),
    "threads": _whole(1, 4096),
    "jobs": _whole(1, 4096),
    "time_limit": (
        lambda item: float(_ensure(item, Real, lambda seconds: 0 < seconds < math.inf)),
        "a positive, finite number of seconds",
    ),
    "rotations": _whole(1, 10**6),
    "repeats": _whole(1, 10**6),
    "dims": (_each(_whole(1, 10**6)[0]), "a list of dimensions"),
    "families": (_each(_text), "a list of names"),
    "seed": _whole(0, 2**53),
    "tol": (lambda item: float(_ensure(item, Real, lambda gap: 0 <= gap < 1)), "from 0 to below 1"),
    "stop_at_known": _one_of("stop_at_known", "heuristics", "all", "never"),
    "memory_limit": (_bytes, "a size such as 500M or 4G"),
    **{key: _reading_option(key) for key in _READING_KEYS},
    "out": (_path, "a file name"),
    "scheduler": (_text, "an address such as tcp://127.0.0.1:8786"),
    "shard": (_shard, "I/N with I at most N, such as 2/8"),
    "retry": (lambda item: _ensure(item, bool), "true or false"),
    "name": (lambda item: item if callable(item) else _text(item), "a solver's name"),
    "label": (_text, "text"),
    "options": (lambda item: dict(_ensure(item, Mapping)), "a table"),
}
