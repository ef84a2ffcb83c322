"""Scripts and console sessions: prompts, assignments, and the way MATLAB and Julia display."""

import re
from functools import partial

import numpy as np

from cmbench.errors import InputError
from cmbench.formats.readers.delimited import read_delimited
from cmbench.formats.readers.expressions import is_known, parse_entry
from cmbench.formats.readers.literals import WRAPPERS, read_literal
from cmbench.formats.readers.table import ReadOptions, Table
from cmbench.formats.readers.tokens import CUT_SHORT
from cmbench.formats.readers.variables import Variable, choose, unreadable

_PROMPT = re.compile(
    r"(?:>>>|K?>>|>|-->|julia>|octave(?::\d+)?>|sage:|In ?\[\d+\]:=?|\.\.\.:)(?: |$)"
)
_OUTPUT = re.compile(r"Out ?\[\d+\](?://\w+)?[:=] ?")
_NO_DATA = re.compile(
    r"\(\*.*\*\)$|```|(?:import|using) [\w., ]+$|from [\w.]+ import |(?:clear|clc)[\w ;,]{0,20}$"
)
_ASSIGNMENT = re.compile(r"[ \t]*([A-Za-z_][\w.]{0,80})[ \t]*(?:=|<-|:=)[ \t]*(.*)")
_OPENING = re.compile(
    rf"(?:[-\d.]{{1,30}} ?\*? ?)?(?:(?:\w{{1,20}}\.)?(?:{'|'.join(WRAPPERS)})\(|"
    r"(?:Any|Real|Float\d+|Int\d+|\w{1,20}\{[\w{}]{1,40}\})?\[|[({])",
    re.IGNORECASE,
)
_LABEL = re.compile(
    r"[ \t]*([A-Za-z][\w #.]{0,40}?|\d{1,9})(?: ?[:=][ \t]*| +)(?=[(\[{].*[)\]}];?$)"
)
_R_LABEL = re.compile(r"\[(?:\d+,|,\d+)\]")
_SIZE = re.compile(r"(\d{1,9})(?:[×x](\d{1,9})|-element)(?: [A-Za-z].*)?")
_SCALE = re.compile(r"(\d\.\d+e[+-]\d+|\d+(?:\.\d+)?) +\*")
_COLUMNS = re.compile(r"Columns? (\d{1,9})(?: (?:through|and|to) (\d{1,9}))?:?")
_SPARSE = re.compile(r"^[ \t]*\(\d+, ?\d+\)[ \t]+(?:-> +)?[-\d]|^Compressed Column Sparse", re.M)


def read_text(text: str, options: ReadOptions) -> Table:
    """Read text that has no header of its own: a script, a paste, a literal or a table."""
    if _SPARSE.search(text):
        raise InputError(
            "this is a sparse matrix's list of entries, which may not show its size; "
            "print full(D) or D.toarray(), or save the matrix"
        )
    lines = _without_prompts(text.split("\n"))
    if rows := _labelled_vectors(lines):
        table = read_literal("\n".join(rows))
        table.side, table.sure = "rows", False
        return table
    assignments = [(at, match) for at, x in enumerate(lines) if (match := _ASSIGNMENT.match(x))]
    if not any(_starts_a_matrix(match[2].strip()) for _, match in assignments):
        return _read_value(lines, 1, options)
    variables = []
    if any(re.match(r"\s*[-\d(\[{]", line) for line in lines[: assignments[0][0]]):
        variables.append(_variable("(unnamed)", lines[: assignments[0][0]], 1, options))
    ends = [at for at, _ in assignments[1:]] + [len(lines)]
    for (at, match), end in zip(assignments, ends, strict=True):
        if not re.fullmatch(r"""(['"]).*\1;?""", "".join([match[2], *lines[at + 1 : end]]).strip()):
            variables.append(_variable(match[1], [match[2], *lines[at + 1 : end]], at + 1, options))
    table = choose(variables, options.variable)
    if any(map(_is_content, lines[: assignments[0][0]])):
        table.notes.append(f"what comes before line {assignments[0][0] + 1} was left out")
    return table


def is_paste(text: str) -> bool:
    """Whether a text starts as a script or a console's display does, and so is no plain table."""
    signs = _PROMPT, _OUTPUT, _ASSIGNMENT, _OPENING, _SIZE, _SCALE, _COLUMNS
    return any(sign.match(line.strip()) for line in text.split("\n") for sign in signs)


def _is_content(line: str) -> bool:
    return line.strip()[:1] not in ("", "#", "%")


def _starts_a_matrix(value: str) -> bool:
    return not value or bool(_OPENING.match(value) or _SIZE.fullmatch(value))


def _without_prompts(lines: list[str]) -> list[str]:
    """Keep what the console printed or, if it printed nothing, what was typed."""
    lines = ["" if _NO_DATA.match(line.strip()) else line for line in lines]
    typed, printed, typing = [], [], False
    for line in lines:
        prompt = _PROMPT.match(line.lstrip())
        if typing and not prompt:
            prompt = re.match(r"\.\.\. |\+ ", line)
        typing = prompt is not None
        entered = line.lstrip()[prompt.end() :] if prompt else line
        typed.append("" if _NO_DATA.match(entered) else entered)
        printed.append("" if prompt else _OUTPUT.sub("", line, count=1))
    shown = "".join(printed)
    balanced = shown.count("[") == shown.count("]") or typed == printed
    return printed if balanced and any(map(_is_content, printed)) else typed


def _labelled_vectors(lines: list[str]) -> list[str] | None:
    """Strip labels that differ only in their numbers, as in NOMAD's `dir 0 : ( 1 0 )`."""
    rows, stems, count = [], set(), 0
    for line in lines:
        label = _LABEL.match(line.rstrip())
        if label is None and _is_content(line):
            return None
        rows.append(line[label.end() :] if label else "")
        if label:
            if re.search(r";.|\[\[|\{\{", rows[-1].strip()):
                return None
            stems.add(re.sub(r"[\d ]", "", label[1]))
            count += 1
    return rows if len(stems) == 1 and count > 1 else None


def _variable(name: str, lines: list[str], first_line: int, options: ReadOptions) -> Variable:
    try:
        table = _read_value(lines, first_line, options)
    except InputError as fault:
        return unreadable(name, str(fault))
    return Variable(name, table.numbers.shape, partial(lambda found: found, table))


def _read_value(lines: list[str], first_line: int, options: ReadOptions) -> Table:
    """Read one matrix, with the size and the scale that a console prints above it."""
    lines, size, scale = list(lines), None, 1.0
    for at in [at for at, line in enumerate(lines) if _is_content(line)][:2]:
        if match := _SIZE.fullmatch(lines[at].strip()):
            size, lines[at] = match, ""
        elif match := _SCALE.fullmatch(lines[at].strip()):
            scale, lines[at] = float(match[1]), ""
        else:
            break
    if size:
        if any(re.search("[\u2800-\u28ff]", line) for line in lines):
            raise InputError("this is a picture of a sparse matrix; print Matrix(D), or save it")
        lines = [line.replace("⋅", "0") for line in lines]
    table = _read_body(_joined_blocks(lines, first_line), first_line, options)
    if scale != 1:
        with np.errstate(all="ignore"):
            table.numbers = table.numbers * scale
    if size and size[2] is None and "{Vector{" in size[0].replace("SVector", "Vector"):
        table.side, table.sure = "rows", True
    if size and size[0].endswith(":") and options.columns is None:  # As Julia announces it.
        rows, columns = table.numbers.shape
        if (rows, columns) != (int(size[1]), int(size[2] or columns)):
            raise InputError(
                f"{size[0][:40]!r} is followed by {rows} rows of {columns} entries; copy all of it"
            )
    return table


def _joined_blocks(lines: list[str], first_line: int) -> list[str]:
    """Put the blocks under "Columns 1 through 8" and the like side by side."""
    heads = [(at, match) for at, x in enumerate(lines) if (match := _COLUMNS.fullmatch(x.strip()))]
    if not heads:
        return lines
    blocks, width = [], 0
    for (at, match), end in zip(heads, [at for at, _ in heads[1:]] + [len(lines)], strict=True):
        blocks.append([line.split() for line in lines[at + 1 : end] if _is_content(line)])
        first, last = int(match[1]), int(match[2] or match[1])
        if any("..." in row for row in blocks[-1]):
            raise InputError(CUT_SHORT)
        fits = {len(row) for row in blocks[-1]} == {last - first + 1}
        if first != width + 1 or not fits or len(blocks[-1]) != len(blocks[0]):
            raise InputError(
                f"line {first_line + at}: the block {match[0]!r} does not fit the others, so part "
                "of the paste is missing; copy all of it"
            )
        width = last
    rows = [
        " ".join(cell for part in parts for cell in part) for parts in zip(*blocks, strict=True)
    ]
    return [*lines[: heads[0][0]], "", *rows]


def _read_body(lines: list[str], first_line: int, options: ReadOptions) -> Table:
    content = [(at, line.strip()) for at, line in enumerate(lines) if _is_content(line)]
    for position, (at, line) in enumerate(content[:5]):
        following = content[position + 1][1] if position + 1 < len(content) else ""
        if _is_literal(line, following):
            table = read_literal("\n".join(lines[at:]), first_line + at)
            if position:
                table.notes.append(f"what comes before line {first_line + at} was left out")
            return table
        if not line[0].isalpha() or parse_entry(re.split(r"[,;\s]", line)[0]) is not None:
            break
    # One line of MATLAB without its brackets; but 1,0;0,1 may have decimal commas.
    if len(content) == 1 and re.search(
        r"\d(?: +-?\d|,[^,;]*,)[^;]{0,2000};.*\d", content[0][1][:5000]
    ):
        return read_literal(content[0][1], first_line + content[0][0])
    return read_delimited(lines, first_line, options)


def _is_literal(line: str, following: str) -> bool:
    opening = _OPENING.match(line)
    if not opening or _R_LABEL.match(line):
        return False
    if parse_entry(re.split(r"[,;\s]", line[:1000])[0]) is not None:
        return False  # A table that starts with a formula in brackets.
    inside = f"{line[opening.end() :][:200]} {following[:200]}".lstrip("[({ \t")
    word = re.match(r"[A-Za-z][\w.]*", inside)
    # A header such as `[x] [y]` or a title in brackets starts with a word of its own.
    return not word or is_known(word[0]) or bool(re.match(r"[\w.{}]+[(\[]", inside))
