"""`cmbench solvers`."""


def solvers() -> None:
    """List the solvers, what they can do, and whether they can run here."""
    from cmbench.cli.console import print_table
    from cmbench.solvers.registry import registered

    rows = []
    for solver in registered().values():
        traits = [
            {True: "yes", False: "no", None: "?"}[trait]
            for trait in (solver.proves, solver.threaded)
        ]
        reason = solver.unavailable()
        rows.append([solver.name, *traits, solver.summary, f"no: {reason}" if reason else "yes"])
    print_table(["solver", "proves", "threads", "method", "available"], rows)
