"""A user's solver file. It travels as source, so that a worker needs no disk in common."""

import hashlib
import inspect
import linecache
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import PathFinder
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
    if not path.is_file():  # On another machine. Numba's cache, for one, wants a real file.
        path = Path(tempfile.mkdtemp(prefix="cmbench-")) / path.name
        path.write_bytes(source)
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    lines = decode_source(source).splitlines(keepends=True)
    linecache.cache[str(path)] = (len(source), None, lines, str(path))
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path.name}: importing it raised {error!r}; mend the file") from error
    return module


def function_identity(function: Callable[..., object]) -> str:
    """Hash a function given directly: its text, and the values that it has captured."""
    import cloudpickle

    try:
        content = cloudpickle.dumps(function)
    except Exception as error:
        raise InputError(
            f"the solver cannot be sent to a worker ({error}); put it in a file of its own"
        ) from None
    with suppress(OSError, TypeError):  # One that can be imported is pickled by its name alone.
        content += inspect.getsource(function).encode()
    return f"function@{hashlib.sha256(content).hexdigest()}"


def module_source(name: str) -> bytes:
    """Return an installed module's file without importing it, or its name if it has none."""
    parts, search = name.split("."), None
    for part in parts:
        spec = PathFinder.find_spec(part, search)
        if spec is None:
            return name.encode()
        search = list(spec.submodule_search_locations or [])
    return Path(spec.origin).read_bytes() if spec and spec.origin else name.encode()
