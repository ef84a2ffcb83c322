"""Terminal output that the commands share. Users' text is never read as markup."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn


def tell(message: str) -> None:
    """Print a remark where it cannot mix with the results."""
    print(message, file=sys.stderr, flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, whole at any terminal width."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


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
    last = TextColumn("{task.description}", markup=False)
    columns = TextColumn(title), BarColumn(20), MofNCompleteColumn(), TimeElapsedColumn(), last
    with Progress(*columns, console=Console(), refresh_per_second=4) as progress:
        task = progress.add_task("", total=total)
        yield lambda line: progress.update(task, advance=1, description=line)
