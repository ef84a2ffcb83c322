"""A user's solver file. It travels as source, so that a worker needs no disk in common."""

import hashlib
import linecache
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, all_suffixes
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType

from cmbench.errors import InputError


def read(name: str) -> tuple[Path, str, bytes]:
    """Return the path, function and source for `file.py:function`, having checked the syntax."""
    file, _, function = (f"{name}:solve" if name.endswith(".py") else name).rpartition(":")
    path = Path(file).expanduser()
    try:
        source = path.read_bytes()
        compile(source, path.name, "exec")
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}; give the solver as file.py:function") from None
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{file}: {error}; mend the file") from None
    return path.resolve(), function, source


def execute(path: Path, source: bytes) -> ModuleType:
    """Run the source as a module. It may import its neighbours, where they exist."""
    module = ModuleType(f"{path.stem}_{hashlib.sha256(source).hexdigest()[:12]}")
    home = beside(path)
    _importable_in.cache_clear()  # Files may have been added since the last look.
    if not path.is_file():  # On another machine. Numba's cache, for one, wants a real file.
        path = Path(tempfile.mkdtemp(prefix="cmbench-")) / path.name
        path.write_bytes(source)
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    lines = decode_source(source).splitlines(keepends=True)
    linecache.cache[str(path)] = (len(source), None, lines, str(path))
    try:
        with home:
            exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path.name}: importing it raised {error!r}; mend the file") from error
    return module


@cache
def _importable_in(folder: Path) -> frozenset[str]:
    """Name the folder's modules, but for those that would hide Python's or an installed one."""
    installed = [path for path in sys.path if path.endswith(("site-packages", "dist-packages"))]
    names = set()
    with suppress(OSError):
        names = {
            entry.name.partition(".")[0]
            for entry in folder.iterdir()
            if entry.name.endswith(tuple(all_suffixes())) or entry.is_dir()
        }
    names -= {*sys.stdlib_module_names, "__main__", "cmbench"}
    return frozenset(
        name for name in names if name.isidentifier() and not PathFinder.find_spec(name, installed)
    )


class _Neighbours:
    """Shows Python's import system the modules of one solver's folder at a time."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._names: frozenset[str] = frozenset()
        self._hidden: dict[str, ModuleType] = {}
        self._imported: dict[Path, dict[str, ModuleType]] = {}

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Find a neighbour before a namesake in the working folder or the caller's."""
        spec = PathFinder.find_spec(name, [str(self._folder)]) if name in self._names else None
        return spec if spec and spec.loader else None

    def show(self, folder: Path | None) -> None:
        if folder == self._folder:
            return
        if self._folder is not None:
            self._imported[self._folder] = self._take_out()
            sys.modules.update(self._hidden)
            with suppress(ValueError):
                sys.meta_path.remove(self)
                del sys.path[-1 - sys.path[::-1].index(str(self._folder))]
        self._folder = folder
        if folder is not None:
            self._names = _importable_in(folder)
            self._hidden = self._take_out()
            shared = {
                name: one for name, one in self._hidden.items() if _is_from(folder, name, one)
            }
            sys.modules.update(self._imported.get(folder, {}) | shared)
            sys.meta_path.insert(0, self)
            sys.path.append(str(folder))

    def _take_out(self) -> dict[str, ModuleType]:
        names = [name for name in list(sys.modules) if name.partition(".")[0] in self._names]
        return {name: sys.modules.pop(name) for name in names}


def _is_from(folder: Path, name: str, module: ModuleType) -> bool:
    top = str(folder / name.partition(".")[0])
    return str(getattr(module, "__file__", "")).startswith((f"{top}.", top + os.sep))


_neighbours, _visited, _visiting = _Neighbours(), list[Path](), threading.Lock()


@contextmanager
def beside(file: Path) -> Iterator[None]:
    """Let `import` find the file's own neighbours, whatever else has the same names."""
    with _visiting:
        _visited.append(file.parent)
        _neighbours.show(file.parent)
    try:
        yield
    finally:
        with _visiting:
            _visited.remove(file.parent)
            _neighbours.show(_visited[-1] if _visited else None)


def module_source(name: str) -> bytes:
    """Return an installed module's file without importing it, or its name if it has none."""
    parts, search = name.split("."), None
    for part in parts:
        spec = PathFinder.find_spec(part, search)
        if spec is None:
            return name.encode()
        search = list(spec.submodule_search_locations or [])
    return Path(spec.origin).read_bytes() if spec and spec.origin else name.encode()
