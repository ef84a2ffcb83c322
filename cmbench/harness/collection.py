"""Finding the test sets under some paths, and naming them."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from cmbench.checker import fingerprint
from cmbench.errors import InputError, unknown_name
from cmbench.formats.config import Settings
from cmbench.formats.instances import Place, place_of
from cmbench.formats.messages import Message, prefixed
from cmbench.formats.results import one_line
from cmbench.formats.sets import SUFFIXES, DirectionSet, ReadOptions, read_set


class SetFile(NamedTuple):
    """A set's description, and the reader's doubts. Its matrix is read again when it is needed."""

    path: str
    instance: str
    family: str
    modifier: str
    n: int
    k: int
    sha256: str
    options: ReadOptions | None = None
    doubts: tuple[Message, ...] = ()

    def read(self) -> DirectionSet:
        """Read the file again, as it was read at first."""
        return read_set(Path(self.path), options=self.options)


class Collection(NamedTuple):
    """The sets, one line for each file that could not be read, and the readers' notes."""

    sets: list[SetFile]
    faults: list[Message]
    notes: list[str]


def content_hash(found: DirectionSet) -> str:
    """Hash the numbers and the solution, whatever the file's name, format or layout."""
    return hashlib.sha256(f"{fingerprint(found.matrix)}{found.solution!r}".encode()).hexdigest()


def find_sets(settings: Settings) -> Collection:
    """Read each chosen file once. Options that change the numbers read change the set's hash."""
    files = {file: parts for path in settings.paths for file, parts in _files_under(path)}
    places = {file: place_of(parts) for file, parts in files.items()}
    families = sorted({place.family for place in places.values()})
    for family in settings.families:
        if family not in families:
            raise InputError(unknown_name("family", family, filter(None, families)))
    names = _instance_names(files)
    collection = Collection([], [], [])
    for file in sorted(files, key=lambda file: (places[file].n or 0, names[file])):
        place = places[file]
        if not _wanted(place, place.n, settings):
            continue
        shown = Path(_as_typed(file))
        try:
            found = read_set(shown, settings.reading)
        except InputError as fault:
            collection.faults.append(prefixed("", fault))
            continue
        n, k = found.matrix.shape
        if _wanted(place, n, settings):
            collection.notes.extend(f"{shown}: {note}" for note in found.notes)
            if place.n is None or found.source:
                collection.notes.append(f"{shown}: {found.description}")
            about = names[file], place.family, place.modifier, n, k, content_hash(found)
            doubts = tuple(prefixed(f"{shown}: ", doubt) for doubt in found.doubts)
            collection.sets.append(SetFile(file, *about, settings.reading, doubts))
    if not collection.sets and not collection.faults:
        raise InputError("no set has those dimensions and families; widen --dims or --families")
    return collection


def _wanted(place: Place, n: int | None, settings: Settings) -> bool:
    fits = n is None or not settings.dims or n in settings.dims
    return fits and (not settings.families or place.family in settings.families)


def _as_typed(file: str) -> str:
    return file.removeprefix(f"{Path.cwd()}{os.sep}")


def _files_under(path: Path) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield each file, and its path's parts below the collection's root."""
    root = Path(os.path.abspath(path))  # noqa: PTH100 (links keep the names that they were given)
    if not root.exists():
        raise InputError(f"{path}: no such file or folder; make sets with `cmbench generate`")
    found = [root] if root.is_file() else list(_walk(root))
    if not found:
        raise InputError(
            f"{path}: the folder holds no test sets; make some with `cmbench generate`"
        )
    given = len(root.parts) - root.is_file()
    for file in found:
        place = place_of(file.parts)
        # A path into the middle of a tree still names its sets from the family down.
        yield str(file), file.parts[given if place.n is None else min(given, place.level) :]


def _walk(root: Path) -> Iterator[Path]:
    seen = set()
    for folder, folders, names in os.walk(root, followlinks=True):
        real = os.path.realpath(folder)
        folders[:] = (
            [] if real in seen else [name for name in folders if not name.startswith((".", "__"))]
        )
        outputs = {name.removesuffix(".provenance.json") for name in names}.difference(names)
        for name in [] if real in seen else names:
            ours = name.endswith(".provenance.json") or name.rpartition(".")[0] in outputs
            if name.lower().endswith(SUFFIXES) and not name.startswith((".", "~$")) and not ours:
                yield Path(folder, name)
        seen.add(real)


def _instance_names(files: dict[str, tuple[str, ...]]) -> dict[str, str]:
    """Drop the suffix; but where names would clash, keep it, and then more and more folders."""
    names = {
        file: "/".join(parts).removesuffix(".gz").rsplit(".", 1)[0] for file, parts in files.items()
    }
    for extra in range(100):
        uses = Counter(names.values())
        clashing = [file for file, name in names.items() if uses[name] > 1]
        if not clashing:
            break
        for file in clashing:
            names[file] = "/".join(Path(file).parts[1:][-len(files[file]) - extra :])
    return {file: one_line(name) for file, name in names.items()}
