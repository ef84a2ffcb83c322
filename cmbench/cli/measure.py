"""`cmbench measure`."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from cmbench.cli import options
from cmbench.errors import InputError
from cmbench.formats.options import ReadOptions

if TYPE_CHECKING:
    from cmbench.geometry.question import Question
    from cmbench.result import Result
    from cmbench.solvers.contract import Run


@options.with_reading_flags
def measure(
    file: Annotated[Path, Argument(help="A table, a paste or a saved matrix; - for stdin.")],
    solver: Annotated[str, Option(help="A name, or file.py:function.")] = "auto",
    time_limit: Annotated[float, Option(help="Seconds.")] = 30.0,
    *,
    reading: ReadOptions,
    subspace: Annotated[Path | None, Option(help="Measure within its columns' span.")] = None,
    at_least: Annotated[
        float | None, Option(help="Only decide this; exit with 0 if proved.")
    ] = None,
    normalize: options.Normalize = True,
    opposites: options.Opposites = False,
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
    certificate: Annotated[Path | None, Option(help="Write the proof here.")] = None,
    plot: Annotated[Path | None, Option(help="Draw the set and its hole: PNG, PDF or SVG.")] = None,
    threads: Annotated[int, Option(help="Cores to use.")] = 1,
    seed: Annotated[int, Option(help="Seeds the solver.")] = 0,
    tol: Annotated[float, Option(help="The relative gap that counts as proved.")] = 1e-6,
) -> None:
    """Compute the cosine measure of one set, with a proved lower bound."""
    from cmbench.cli.console import output_diverted, tell
    from cmbench.formats.certificates import write_certificate
    from cmbench.geometry.question import Question
    from cmbench.measurement import Measurement

    as_given = subspace is None and not opposites
    found = options.load_set(file, reading, keep_zeros=not normalize, as_given=as_given)
    n, k = found.matrix.shape
    if certificate is not None:
        if solver != "auto":
            raise InputError(f"solver {solver!r} writes no certificate; use --solver auto")
        _check_destination(certificate, [file, subspace])
    if plot is not None:
        from cmbench.report import picture

        picture.check_plot_path(plot)
        _check_destination(plot, [file, subspace, certificate])
    question = Question(found.matrix, options.load_subspace(subspace, n), normalize, opposites)
    measurement = Measurement(question, at_least)
    heading = found.description + _qualifiers(question)
    # A pipe may close at any line, as `head` does, so files are written before it gets one.
    heading_waits = not as_json and (certificate or plot) is not None
    if not heading_waits:
        (tell if as_json else print)(heading)
    interrupted = threading.Event()
    with output_diverted(), ExitStack() as stack:

        def watch(run: "Run") -> None:
            stack.enter_context(_watching(run, 2.0**question.exponent, interrupted))

        result = measurement.solve(solver, time_limit, threads, seed, tol, watch)
    undecided = result.status in ("time_limit", "finished")
    status = "interrupted" if interrupted.is_set() and undecided else result.status
    if certificate is not None and (proof := result.certificate) is not None:
        write_certificate(certificate, proof)
    if plot is not None:
        picture.save_plot(found.matrix, result, plot)
    # The solver counts the vectors that were kept, and the user those of the file.
    changed = {"status": status, "active": found.positions[result.active]}
    if heading_waits:
        print(heading)
    if as_json:
        _print_json({**vars(result), **changed, "angle": result.angle, "n": n, "k": k})
    else:
        _print_text(result, **changed)
    if interrupted.is_set():
        raise Exit(130)
    if at_least is not None and status != "at_least":
        raise Exit(1)


def _check_destination(path: Path, others: list[Path | None]) -> None:
    """Find out before the work, not after it, that a file cannot be written."""
    if path.is_dir() or any(other and other.resolve() == path.resolve() for other in others):
        raise InputError(f"{path}: this is a folder or an input; name another file")
    path.parent.mkdir(parents=True, exist_ok=True)


def _qualifiers(question: "Question") -> str:
    within = "" if question.axes is None else f", within {question.axes.shape[1]} dimensions"
    lengths = "" if question.normalize else ", with their lengths"
    return (", and their opposites" if question.opposites else "") + lengths + within


@contextmanager
def _watching(run: "Run", unit: float, interrupted: threading.Event) -> Iterator[None]:
    """Show the interval as it narrows, and let a first Ctrl-C end the run in good order."""
    from cmbench.cli.console import tell

    finished = threading.Event()

    def show() -> None:
        shown = None
        while not finished.wait(1.0):
            interval = f"[{max(run.lower_bound, -1) * unit:.9g}, {run.value * unit:.9g}]"
            if run.vector is not None and interval != shown and run.elapsed > 0.5:
                gap = f"  gap {run.gap:.1e}" if run.lower_bound > -1 else ""
                tell(f"{run.elapsed:6.1f} s  {(shown := interval)}{gap}")

    def stop(*_: Any) -> None:
        interrupted.set()
        run.stop()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    threading.Thread(target=show, daemon=True).start()
    earlier = signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        finished.set()
        signal.signal(signal.SIGINT, earlier)


def _print_json(fields: dict[str, Any]) -> None:
    import orjson

    print(orjson.dumps(fields, default=lambda array: array.tolist()).decode())


def _print_text(result: "Result", status: Any, active: Any) -> None:
    lines = {
        "cosine measure" if result.normalize else "inradius": repr(result.value),
        "lower bound": repr(result.lower_bound),
        "gap": f"{result.gap:.2g}",
        "status": status,
        "cosine vector": " ".join(f"{entry:.9g}" for entry in result.vector),
        "active vectors": " ".join(map(str, active)) + "  (counted from 0)",
    }
    if result.angle is not None:
        lines["angle"] = f"{math.degrees(result.angle):.7f} degrees"
    if result.cosine_vectors is not None:
        lines["cosine vectors"] = f"{result.cosine_vectors.shape[1]} found; --json lists them"
    for name, text in lines.items():
        print(f"{name:<15} {text}")
