"""Telling a file's kind from its content, and handing it to that kind's reader.

A reader that most files do not need is imported when called, so that small sets start quickly.
"""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO

import orjson

from cmbench.errors import InputError
from cmbench.formats import files
from cmbench.formats.options import ReadOptions
from cmbench.formats.readers import matlab, matrix_market, octave, polyhedra
from cmbench.formats.readers.json_files import read_json
from cmbench.formats.readers.pastes import read_text
from cmbench.formats.readers.table import Table, library_errors
from cmbench.formats.readers.variables import Variable, choose
from cmbench.geometry.vectors import MAX_ENTRIES

BULK_BYTES = 1 << 18
_MAX_WRAPPINGS = 3
_HDF5 = b"\x89HDF\r\n\x1a\n"
_NARROW = {0xA0: " ", 0x3000: " ", **{code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}}
_COMPRESSED = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY": "bz2", rb"\xfd7zXZ\0": "lzma"}
_FOREIGN = {
    rb"\x80[\2-\5]": "a pickle, which can run code; save the array with numpy.save",
    rb"RD[XA]\d\n|[XA]\n(?:\0\0\0[\2\3]|[23]\n\d{6}\n)": "R's own format; use write.csv",
    rb"Octave-1-[LB]": "Octave's binary format; save it with -v7 or -text",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    rb"PAR1|ARROW1|FEA1": "a Parquet or Feather table; save it as CSV",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!|(?s:.{257})ustar": "an archive; unpack it first",
    rb"%PDF-|\x89PNG|\xff\xd8\xff|\{\\rtf": "a document or a picture; save the numbers as CSV",
    rb"(?i)\s*<(?:\?xml|!doctype|html|table)": "XML or HTML; save the numbers as CSV",
    rb"(?:#.*\n)*[CN4]?OFF\s+\d+\s+\d+|ply\s+format|(?s:.*)\nv [-\d](?s:.*)\nf \d": (
        "a mesh, with faces; save its vertices or normals as a table"
    ),
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with git lfs pull",
}


def read_table(path: Path, options: ReadOptions) -> Table:
    """Read the numbers of a file, or of standard input for `-`."""
    with _opened(path) as file:
        table = _read(file, path.name.lower(), options, 0)
    if options.variable is not None and table.source is None:
        raise InputError("this file has no variables or sheets to choose from; drop --variable")
    return table


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    if str(path) == "-":
        with _copied(sys.stdin.buffer) as copy:
            yield copy
        return
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        files.check_bytes(size)
        if size and file.seekable():
            yield file
        else:  # A pipe reports no size.
            with _copied(file) as copy:
                yield copy


@contextmanager
def _copied(stream: IO[bytes], kind: str = "input") -> Iterator[IO[bytes]]:
    """Make a stream seekable, within the size limit and without holding it in memory."""
    with SpooledTemporaryFile(max_size=1 << 24) as copy:
        while True:
            with library_errors(kind):
                chunk = stream.read(1 << 20)
            if not chunk:
                break
            files.check_bytes(copy.tell() + len(chunk))
            copy.write(chunk)
        copy.seek(0)
        yield copy


def _read(file: IO[bytes], name: str, options: ReadOptions, wrappings: int) -> Table:
    if wrappings > _MAX_WRAPPINGS:
        raise InputError("the file is compressed many times over; unpack it first")
    head = file.read(4096)
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    for magic, module in _COMPRESSED.items():
        if re.match(magic, head):
            with import_module(module).open(file) as stream, _copied(stream, module) as inner:
                return _read(inner, name.rpartition(".")[0], options, wrappings + 1)
    if head.startswith(b"\x93NUMPY"):
        from cmbench.formats.readers.numpy_files import read_npy

        return read_npy(file)
    if head.startswith(b"PK\3\4"):
        return _read_zip(file, options, wrappings)
    places = (0, 512, 1024, 2048)
    if head.startswith(b"MATLAB 7.3") or any(head.startswith(_HDF5, at) for at in places):
        from cmbench.formats.readers.hdf5 import read_hdf5

        return read_hdf5(file, head, options.variable)
    if matlab.is_mat(head):
        return matlab.read_mat(file, options.variable)
    for magic, what in _FOREIGN.items():
        if re.match(magic, head):
            raise InputError(f"this is {what}")
    if name.endswith((".npy", ".npz")):
        raise InputError("this is not a NumPy file; write it with numpy.save, or rename it")
    start = _plain(head.decode(errors="replace")).replace("\r", "").lstrip("\ufeff")
    described = matrix_market.BANNER.search(start) or octave.START.search(start)
    if size > BULK_BYTES and not (described or start.lstrip()[:1] in "[{" or "\0" in start):
        from cmbench.formats.readers.bulk import read_bulk

        if table := read_bulk(file, options):
            return table
        file.seek(0)
    return _read_text(file.read(), name, options)


def _read_zip(file: IO[bytes], options: ReadOptions, wrappings: int) -> Table:
    from zipfile import ZipFile

    from cmbench.formats.readers.numpy_files import read_npz
    from cmbench.formats.readers.workbook import read_workbook

    with library_errors("zip"):
        archive = ZipFile(file)
    names = archive.namelist()
    if any(name.endswith(".npy") for name in names):
        return read_npz(file, archive, options.variable)
    files.check_bytes(sum(member.file_size for member in archive.infolist()))
    if "xl/workbook.xml" in names:
        return read_workbook(file, options)
    if {"mimetype", "[Content_Types].xml"} & set(names) or any(x.endswith(".pkl") for x in names):
        raise InputError("this is an OpenDocument, Office or PyTorch file; save it as .xlsx or CSV")
    members = [name for name in names if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
    picks_member = len(members) > 1 or options.variable in members
    inside = replace(options, variable=None) if picks_member else options

    def load(name: str) -> Table:
        with library_errors("zip"):
            stream = archive.open(name)
        with stream, _copied(stream, "zip") as inner:
            return _read(inner, name.lower(), inside, wrappings + 1)

    variables = [Variable(name, None, partial(load, name)) for name in members]
    return choose(variables, options.variable if picks_member else None, "member")


def _read_text(data: bytes, name: str, options: ReadOptions) -> Table:
    if data.count(b",") > MAX_ENTRIES + 100:  # Parsing would take 30 bytes for each.
        raise InputError(f"it is past the limit of {MAX_ENTRIES:,} entries; use a smaller set")
    if re.match(rb"\s*[\[{]", data):
        try:
            content = orjson.loads(data)
        except orjson.JSONDecodeError:
            pass
        else:
            return read_json(content, options)
    text = _plain(files.decode(data))
    if re.match(r'[\s\[]*(?:\{\s*["}]|")', text) and text.lstrip()[0] in "[{":
        return read_json(_parse_json_or_lines(text), options)
    if re.match(r"\s*\{\s*'", text):  # A dictionary as Python prints it.
        return read_json(files.parse_json(text.replace("'", '"').encode()), options)
    if matrix_market.BANNER.search(text, 0, 4096):
        return matrix_market.read_matrix_market(text)
    if octave.START.search(text):
        return octave.read_octave(text, options.variable)
    if polyhedra.CDD.search(text):
        return polyhedra.read_cdd(text, name, options)
    return polyhedra.read_qhull(text) or read_text(text, options)


def _plain(text: str) -> str:
    """Drop a terminal's colours and Markdown's fences, and narrow East Asian wide signs."""
    if "\x1b" in text or "```" in text:
        text = re.sub(r"(?m)\x1b\[[0-9;]*[mK]|^```\w*$", "", text)
    return text if text.isascii() else text.translate(_NARROW)


def _parse_json_or_lines(text: str) -> object:
    lines = [line for line in text.split("\n") if line.strip()]
    if len(lines) > 1 and all(re.fullmatch(r"\{.*\}", line.strip()) for line in lines):
        text = "[" + ",\n".join(lines) + "]"
    return files.parse_json(text.encode())
