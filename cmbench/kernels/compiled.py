"""Compilation of the numerical kernels, and their cache on disk.

A compiled kernel holds copies of the kernels and constants that it uses, while Numba's cache
watches only the kernel's own file. Here a cached kernel is stamped with all that it uses, and one
that is stale, damaged or cannot be stored costs a compilation and nothing else. This leans on
private parts of Numba: should they change, kernels still run, with a warning.
"""

import hashlib
import inspect
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event

Function = TypeVar("Function", bound=Callable[..., Any])

# Stands for infinity in kernels, which are compiled on the promise that all numbers are finite.
HUGE = 1e300

# Fast maths lets sums and maxima vectorise. The error bounds we use hold for any order of sums.
_OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy"}
# Python never calls an inlined function, and its wrappers would be most of the compilation.
_INLINE = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause, once, when one of our kernels is not in the cache."""

    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].__module__.startswith("cmbench."):
            self.announced = True
            print("cmbench: compiling kernels, once; this may take a minute", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def _code_parts(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_parts(constant)


def _ingredients(item: Any, package: str, seen: set[object]) -> Iterator[object]:
    """Yield plain data that changes if `item` does, or anything that it uses from `package`."""
    if isinstance(item, tuple):
        for entry in item:
            yield from _ingredients(entry, package, seen)
    elif isinstance(item, np.ndarray):
        yield item.dtype, item.shape, item.tobytes()
    elif isinstance(item, int | float | complex | str | bytes | np.generic | np.dtype | None):
        yield item
    elif isinstance(item, frozenset):
        yield sorted(map(repr, item))
    elif isinstance(item, Enum):
        yield repr(item)
    elif isinstance(item, type):
        yield item.__qualname__, getattr(item, "_fields", None)
    elif callable(item):
        function = inspect.unwrap(item)
        yield getattr(function, "__name__", None)
        ours = isinstance(function, FunctionType) and _is_in(package, function.__module__)
        if ours and function not in seen:
            seen.add(function)
            yield sorted(getattr(item, "targetoptions", {}).items())
            yield from _ingredients(tuple(_used_by(function, package)), package, seen)


def _used_by(function: Any, package: str) -> Iterator[object]:
    names: list[str] = []
    for code in _code_parts(function.__code__):
        yield code.co_code, code.co_consts, code.co_names, code.co_varnames
        names += code.co_names
    yield function.__defaults__
    yield tuple(cell.cell_contents for cell in function.__closure__ or ())
    spaces = [function.__globals__]
    for space in spaces:  # It grows, for a name such as `pivoting.pivot`.
        for found in (space[name] for name in names if name in space):
            if not isinstance(found, ModuleType):
                yield found
            elif _is_in(package, found.__name__) and not any(vars(found) is s for s in spaces):
                spaces.append(vars(found))


def _is_in(package: str, module: str | None) -> bool:
    return (module or "").partition(".")[0] == package


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Numba's files, each sealed: it would run damaged machine code, or an older kernel's."""

    def load(self, key: object) -> object:
        stored_key, content = super().load(key) or (None, None)
        return content if stored_key == key else None

    def save(self, key: object, content: object) -> None:
        super().save(key, (key, content))

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # Unpickling raises anything. The next save replaces the file.
            return {}

    def _load_data(self, name: str) -> object:
        stored = Path(self._data_path(name)).read_bytes()
        return pickle.loads(stored[32:]) if stored[:32] == self._seal(stored[32:]) else None

    def _save_data(self, name: str, content: object) -> None:
        pickled = self._dump(content)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(self._seal(pickled) + pickled)

    def _seal(self, pickled: bytes) -> bytes:
        return hashlib.sha256(repr((self._version, self._source_stamp)).encode() + pickled).digest()


@contextmanager
def _cache_is_optional() -> Iterator[None]:
    try:
        yield
    except OSError:  # A full disk, or a quota.
        pass
    except Exception as error:
        warnings.warn(
            f"cmbench cannot use the cache of Numba {numba.__version__} ({error!r}), so each "
            "process compiles its kernels; upgrade cmbench, or install an earlier Numba",
            RuntimeWarning,
            stacklevel=1,
        )


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Stamps a kernel at its first call, when all that it uses is defined."""

    def load_overload(self, signature: object, context: object) -> object:
        function = self._py_func
        used = list(_ingredients(function, function.__module__.partition(".")[0], set()))
        digest = hashlib.sha256(repr((_OPTIONS, used)).encode()).digest()
        with _cache_is_optional():
            stamp = self._impl.locator.get_source_stamp(), digest
            self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with _cache_is_optional():
            super().save_overload(signature, compiled)


def _cached(dispatcher: Any) -> Any:
    with _cache_is_optional(), suppress(RuntimeError):  # No folder for a cache can be written.
        dispatcher._cache = _Cache(dispatcher.py_func)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile `function` on first use, without the GIL, and cache it if any folder allows."""
    return cast(Function, _cached(numba.njit(**_OPTIONS)(function)))


def inlined(function: Function) -> Function:
    """Compile `function` into each kernel that calls it: for the innermost loops."""
    return cast(Function, numba.njit(**_INLINE, **_OPTIONS)(function))


def lean(function: Function) -> Function:
    """Compile a part of a kernel that allocates nothing, and so need not count references."""
    return cast(Function, numba.njit(**_INLINE, **_OPTIONS, _nrt=False)(function))


def lean_stage(function: Function) -> Function:
    """Like `lean`, for a long part, which inlining would only make slower to compile."""
    options = _INLINE | _OPTIONS | {"forceinline": False}
    return cast(Function, numba.njit(**options, _nrt=False)(function))


def pasted(function: Function) -> Function:
    """Paste a function into its callers before they are compiled.

    It is for one that calls a large kernel, which Numba would optimise anew at each level of calls.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def lean_kernel(function: Function) -> Function:
    """Like `kernel`, for one that allocates nothing."""
    dispatcher = numba.njit(**_OPTIONS, _nrt=False, no_cfunc_wrapper=True)(function)
    return cast(Function, _cached(dispatcher))
