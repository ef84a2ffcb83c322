"""Terminal output that the commands share. Users' text is never read as markup."""

import errno
import io
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any


class _Outlet(io.FileIO):
    """A stream whose reader may leave, as `head` does. The work goes on, to its own exit code."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second.
                raise
            return len(data)


def prepare_streams() -> None:
    """Make printing safe from a closed pipe and from letters that the locale lacks."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, io.StringIO())
        elif stream is getattr(sys, f"__{name}__") and not stream.isatty():
            stream.flush()
            outlet = io.BufferedWriter(_Outlet(stream.fileno(), "w", closefd=False))
            by_line = stream.line_buffering or stream.write_through
            setattr(sys, name, io.TextIOWrapper(outlet, stream.encoding, line_buffering=by_line))
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def shorten_warnings() -> None:
    """Show a warning meant for the user as one line. Others keep their place in the code."""
    in_full = warnings.formatwarning

    def formatted(message: Warning | str, category: type[Warning], *place: Any) -> str:
        plain = category is UserWarning
        return f"warning: {message}\n" if plain else in_full(message, category, *place)

    warnings.formatwarning = formatted  # type: ignore[assignment]


def tell(message: str) -> None:
    """Print a remark where it cannot mix with the results."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def log_shown() -> Iterator[None]:
    """Within this block, print on standard error what the logger `cmbench` says at level INFO."""
    log, handler = logging.getLogger("cmbench"), logging.StreamHandler(sys.stderr)
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.setLevel(level)
        log.removeHandler(handler)


def counted(number: int, noun: str) -> str:
    """Return "1 set" or "2 sets"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


@contextmanager
def output_diverted() -> Iterator[None]:
    """Send what a solver prints, even from native code, to standard error."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


@contextmanager
def watched(show: Callable[[threading.Event], None], stop: Callable[[], None]) -> Iterator[None]:
    """Run `show` beside a block until its event is set, and let a first Ctrl-C call `stop`."""

    def on_interrupt(*_: object) -> None:
        stop()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    finished = threading.Event()
    threading.Thread(target=show, args=[finished], daemon=True).start()
    earlier = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        finished.set()
        signal.signal(signal.SIGINT, earlier)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, whole at any terminal width."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        )


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[str], None]]:
    """Give a function to call after each step, with a line to print when off a terminal."""
    if not sys.stdout.isatty():
        steps = iter(range(1, total + 1))

        def print_line(line: str) -> None:
            if line:
                print(f"[{next(steps)}/{total}] {line}", flush=True)

        yield print_line
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
    from rich.table import Column

    # The last line gets the width that is left, so that it never squeezes out the count.
    rest = Column(ratio=1, no_wrap=True)
    last = TextColumn("{task.description}", markup=False, table_column=rest)
    columns = TextColumn(title), BarColumn(20), MofNCompleteColumn(), TimeElapsedColumn(), last
    with Progress(*columns, expand=True, refresh_per_second=4) as progress:
        task = progress.add_task("", total=total)
        yield lambda line: progress.update(task, advance=1, description=line)
