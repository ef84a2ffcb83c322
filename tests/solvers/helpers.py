from cmbench.geometry.vectors import normalise
from cmbench.solvers import outcome
from cmbench.solvers.contract import Run
from cmbench.solvers.registry import find_solver


def solve(name, matrix, *, until=None, threads=1, **options):
    """Run a solver with options, and stop it once it has 12 digits of `until`."""
    solver, vectors = find_solver(name), normalise(matrix)

    def watch(run):
        if until is not None and run.value <= until * (1 + 1e-12):
            run.stop()

    settings = {"time_limit": 60, "threads": threads, "options": solver.with_defaults(options)}
    run = Run(vectors, on_progress=watch, **settings)
    outcome.call(solver, vectors, run)
    return run
