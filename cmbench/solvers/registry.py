"""The solvers by name: ours, installed plug-ins, and users' files."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec
from typing import Any

from cmbench.errors import InputError, unknown_name
from cmbench.solvers.contract import Solve

ENTRY_POINT_GROUP = "cmbench.solvers"


@dataclass(frozen=True)
class Solver:
    """A solver's description. Nothing is imported until `load`.

    Attributes
    ----------
    target
        `module:function`. One of our modules may define `warm_up()`, which compiles its kernels,
        and `unavailable()`, which returns the reason that it cannot run here, or None.
    randomised
        Whether a benchmark repeats it by default.
    own_tolerance
        The gap within which a third-party solver, left at its defaults, has finished its proof.
    needs
        The module that must be installed, and the command that installs it.
    """

    name: str
    target: str
    summary: str
    proves: bool = False
    threaded: bool = False
    randomised: bool = False
    own_tolerance: float = 0.0
    options: Mapping[str, Any] = field(default_factory=dict)
    needs: tuple[str, str] | None = None

    def load(self) -> Solve:
        """Import the solver's function."""
        module, _, function = self.target.partition(":")
        solve: Solve = getattr(import_module(module), function)
        return solve

    def warm_up(self) -> None:
        """Do the imports and the compilation that no clock should count."""
        self._call_hook("warm_up")

    def unavailable(self) -> str | None:
        """Return why the solver cannot run here, with the remedy, or None if it can."""
        if self.needs is not None and find_spec(self.needs[0]) is None:
            return f"{self.needs[0]} is not installed; run: {self.needs[1]}"
        reason: str | None = self._call_hook("unavailable") if self.needs else None
        return reason

    def with_defaults(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Check a user's options, and fill in the defaults."""
        for key, given in options.items():
            if key not in self.options:
                raise InputError(unknown_name(f"{self.name} option", key, self.options))
            if type(given) is not type(self.options[key]):
                raise InputError(
                    f"{self.name} option {key!r} must be like {self.options[key]!r}, not {given!r}"
                )
        return {**self.options, **options}

    def _call_hook(self, name: str) -> Any:
        hook = getattr(sys.modules[self.load().__module__], name, None)
        return None if hook is None else hook()


def _ours(name: str, target: str, summary: str, **traits: Any) -> Solver:
    return Solver(name, f"cmbench.solvers.{target}", summary, **traits)


_MODEL = {"proves": True, "own_tolerance": 1e-3, "options": {"variable_bounds": False}}
_GUROBI = {**_MODEL, "threaded": True, "needs": ("gurobipy", "pip install gurobipy")}
_SCIP = {**_MODEL, "needs": ("pyscipopt", "pip install '.[scip]' in the cmbench folder")}

BUILT_IN = (
    _ours("basis", "basis:solve", "basis enumeration", proves=True),
    _ours("kkt", "kkt:solve", "KKT point enumeration", proves=True),
    _ours("vertex", "vertex:solve", "reverse search over vertices", proves=True, threaded=True),
    _ours("randlp", "randlp:solve", "random linear programs", threaded=True, randomised=True),
    _ours("gurobi-qp", "gurobi:solve_qp", "branch-and-bound on the QP, in Gurobi", **_GUROBI),
    _ours("gurobi-qclp", "gurobi:solve_qclp", "branch-and-bound on the QCLP, in Gurobi", **_GUROBI),
    _ours("scip-qp", "scip:solve_qp", "branch-and-bound on the QP, in SCIP", **_SCIP),
    _ours("scip-qclp", "scip:solve_qclp", "branch-and-bound on the QCLP, in SCIP", **_SCIP),
    _ours("search", "search:solve", "descent, then tabu search", threaded=True, randomised=True),
    _ours("auto", "auto:solve", "search, then prove", proves=True, threaded=True),
)


def registered() -> dict[str, Solver]:
    """Return our solvers and those of installed plug-ins, by name."""
    solvers = {solver.name: solver for solver in BUILT_IN}
    for point in entry_points(group=ENTRY_POINT_GROUP):
        solvers.setdefault(point.name, Solver(point.name, point.value, "plug-in"))
    return solvers


def find_solver(name: str) -> Solver:
    """Return the solver of that name."""
    for solver in BUILT_IN:
        if solver.name == name:
            return solver
    solvers = registered()
    if name not in solvers:
        raise InputError(unknown_name("solver", name, solvers))
    return solvers[name]
