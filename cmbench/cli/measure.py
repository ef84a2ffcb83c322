"""`cmbench measure`."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from cmbench.cli import options
from cmbench.errors import InputError

if TYPE_CHECKING:
    from cmbench.api import Result
    from cmbench.solvers.contract import Run


def measure(
    file: Annotated[Path, Argument(help="A table, a paste or a saved matrix; - for stdin.")],
    solver: Annotated[str, Option(help="A name, or file.py:function.")] = "auto",
    time_limit: Annotated[float, Option(help="Seconds.")] = 30.0,
    vectors: options.Vectors = None,
    dim: options.Dim = None,
    columns: options.Columns = None,
    variable: options.Variable = None,
    header: options.Header = None,
    subspace: Annotated[Path | None, Option(help="Measure within its columns' span.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
    certificate: Annotated[Path | None, Option(help="Write the proof here.")] = None,
    threads: Annotated[int, Option(help="Cores to use.")] = 1,
    seed: Annotated[int, Option(help="Seeds the solver.")] = 0,
    tol: Annotated[float, Option(help="The relative gap that counts as proved.")] = 1e-6,
) -> None:
    """Compute the cosine measure of one set, with a proved lower bound."""
    from cmbench.api import Measurement
    from cmbench.checker import fingerprint
    from cmbench.cli.console import output_diverted, tell
    from cmbench.formats.certificates import write_certificate
    from cmbench.geometry.vectors import normalise

    found = options.load_set(file, options.reading(vectors, dim, columns, variable, header))
    n, k = found.matrix.shape
    if certificate is not None:
        _check_destination(certificate, solver, [file, subspace])
    measurement = Measurement(normalise(found.matrix), options.load_subspace(subspace, n))
    within = "" if measurement.axes is None else f", within {measurement.axes.shape[1]} dimensions"
    heading = found.description + within
    # A pipe may close at any line, as `head` does, so files are written before it gets one.
    heading_waits = not as_json and certificate is not None
    if not heading_waits:
        (tell if as_json else print)(heading)
    interrupted = threading.Event()
    with output_diverted(), ExitStack() as stack:

        def watch(run: "Run") -> None:
            stack.enter_context(_watching(run, interrupted))

        result = measurement.solve(solver, time_limit, threads, seed, tol, watch)
    status = "interrupted" if interrupted.is_set() and result.status != "optimal" else result.status
    if certificate is not None:
        about = {"set": {"n": n, "k": k, "sha256": fingerprint(found.matrix)}}
        claim = {"lower_bound": result.lower_bound, "value": result.value, "vector": result.vector}
        write_certificate(certificate, {**about, **claim, **measurement.proof()})
    # The solver counts the vectors that were kept, and the user those of the file.
    result = replace(result, active=found.positions[result.active])
    if heading_waits:
        print(heading)
    if as_json:
        _print_json(result, status, n=n, k=k)
    else:
        _print_text(result, status)
    if interrupted.is_set():
        raise Exit(130)


def _check_destination(certificate: Path, solver: str, inputs: list[Path | None]) -> None:
    """Find out before the work, not after it, that the certificate cannot be written."""
    if solver != "auto":
        raise InputError(f"solver {solver!r} writes no certificate; use --solver auto")
    if certificate.is_dir() or any(p and p.resolve() == certificate.resolve() for p in inputs):
        raise InputError(f"{certificate}: this is a folder or an input; name another file")
    certificate.parent.mkdir(parents=True, exist_ok=True)


@contextmanager
def _watching(run: "Run", interrupted: threading.Event) -> Iterator[None]:
    """Show the interval as it narrows, and let a first Ctrl-C end the run in good order."""
    from cmbench.cli.console import tell

    finished = threading.Event()

    def show() -> None:
        shown = None
        while not finished.wait(1.0):
            interval = f"[{max(run.lower_bound, -1):.9g}, {run.value:.9g}]"
            if run.vector is not None and interval != shown:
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


def _print_json(result: "Result", status: str, **shape: int) -> None:
    import orjson

    fields = {**vars(result), "status": status, **shape}
    print(orjson.dumps(fields, default=lambda array: array.tolist()).decode())


def _print_text(result: "Result", status: str) -> None:
    lines = {
        "cosine measure": repr(result.value),
        "lower bound": repr(result.lower_bound),
        "gap": f"{result.gap:.2g}",
        "status": status,
        "cosine vector": " ".join(f"{entry:.9g}" for entry in result.vector),
        "active vectors": " ".join(map(str, result.active)) + "  (counted from 0)",
    }
    if result.cosine_vectors is not None:
        lines["cosine vectors"] = f"{result.cosine_vectors.shape[1]} found; --json lists them"
    for name, text in lines.items():
        print(f"{name:<15} {text}")
