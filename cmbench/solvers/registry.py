"""The solvers by name: ours, installed plug-ins, and users' files."""

import hashlib
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from cmbench.errors import CmbenchError, InputError, SolverSkipped, unknown_name
from cmbench.solvers import user_files
from cmbench.solvers.contract import Solve

ENTRY_POINT_GROUP = "cmbench.solvers"


@dataclass(frozen=True)
class Solver:
    """A solver's description. Nothing is imported until `load`.

    Attributes
    ----------
    target
        `module:function`, or with `source` a file's `path:function`. The module may define
        `warm_up()`, for what no clock should count, and `unavailable()`, which returns the reason
        that it cannot run here, or None.
    proves
        None for a user's solver, of which that is not known.
    randomised
        Whether a benchmark repeats it.
    own_tolerance
        The gap within which a third-party solver, left at its defaults, has finished its proof.
    options
        The options and their defaults; None if any are allowed.
    needs
        The module that must be installed, and the command that installs it.
    """

    name: str
    target: str
    summary: str = "plug-in"
    proves: bool | None = None
    threaded: bool | None = None
    randomised: bool = True
    own_tolerance: float = 0.0
    options: Mapping[str, Any] | None = None
    needs: tuple[str, str] | None = None
    source: bytes | None = field(default=None, repr=False)
    function: Solve | None = field(default=None, repr=False)

    @property
    def is_ours(self) -> bool:
        """Whether it comes with cmbench."""
        return self.source is None and self.target.startswith("cmbench.solvers.")

    def load(self) -> Solve:
        """Import the solver's function."""
        return self.function or _load(self.target, self.source)

    def unavailable(self) -> str | None:
        """Return why the solver cannot run here, with the remedy, or None if it can."""
        if self.needs is not None and find_spec(self.needs[0]) is None:
            return f"{self.needs[0]} is not installed; run {self.needs[1]}"
        try:
            reason: str | None = _hook(self.load(), "unavailable")()
        except CmbenchError as error:
            return str(error)
        return reason

    def prepare(self) -> None:
        """Import and compile, once, or raise `SolverSkipped` if the solver cannot run here."""
        if (self.target, self.source) in _prepared:
            return
        if self.needs is None:
            self.load()  # A user's broken file is bad input, and no mere skip.
        if reason := self.unavailable():
            raise SolverSkipped(reason)
        _hook(self.load(), "warm_up")()
        _prepared.add((self.target, self.source))

    def with_defaults(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Check a user's options, and fill in the defaults."""
        if self.options is None:
            return dict(options)
        for key, given in options.items():
            if key not in self.options:
                raise InputError(unknown_name(f"{self.name} option", key, self.options))
            if type(given) is not type(self.options[key]):
                raise InputError(
                    f"{self.name} option {key!r} must be like {self.options[key]!r}, not {given!r}"
                )
        return {**self.options, **options}

    def identity(self) -> str:
        """Name the algorithm for resuming: ours by name, a user's by its source."""
        if self.is_ours:
            return self.name
        if self.function is not None:
            return user_files.function_identity(self.function)
        module, _, function = self.target.rpartition(":")
        source = self.source if self.source is not None else user_files.module_source(module)
        return f"{function}@{hashlib.sha256(source).hexdigest()}"


_prepared: set[tuple[str, bytes | None]] = set()


@cache
def _load(target: str, source: bytes | None) -> Solve:
    place, _, name = target.rpartition(":")
    if source is not None:
        module = user_files.execute(Path(place), source)
    else:
        try:
            module = import_module(place)
        except Exception as error:
            raise InputError(f"{place} cannot be imported ({error!r}); reinstall it") from error
    functions = [key for key, item in vars(module).items() if callable(item)]
    if name not in functions:
        raise InputError(f"{Path(place).name}: {unknown_name('function', name, functions)}")
    solve: Solve = getattr(module, name)
    return solve


def _hook(solve: Solve, name: str) -> Callable[[], Any]:
    return getattr(sys.modules.get(solve.__module__), name, lambda: None)


def _ours(name: str, target: str, summary: str, **traits: Any) -> Solver:
    defaults = {"proves": True, "threaded": False, "randomised": False, "options": {}}
    return Solver(name, f"cmbench.solvers.{target}", summary, **{**defaults, **traits})


_HEURISTIC = {"proves": False, "threaded": True, "randomised": True}
_MODEL = {"own_tolerance": 1e-3, "options": {"variable_bounds": False}}
_GUROBI = {**_MODEL, "threaded": True, "needs": ("gurobipy", "`pip install gurobipy`")}
_SCIP = {**_MODEL, "needs": ("pyscipopt", "`pip install pyscipopt` (the extra cmbench[scip])")}

BUILT_IN = (
    _ours("basis", "basis:solve", "basis enumeration"),
    _ours("kkt", "kkt:solve", "KKT point enumeration"),
    _ours("vertex", "vertex:solve", "reverse search over vertices", threaded=True),
    _ours("randlp", "randlp:solve", "random linear programs", **_HEURISTIC),
    _ours("gurobi-qp", "gurobi:solve_qp", "the QP in Gurobi", **_GUROBI),
    _ours("gurobi-qclp", "gurobi:solve_qclp", "the QCLP in Gurobi", **_GUROBI),
    _ours("scip-qp", "scip:solve_qp", "the QP in SCIP", **_SCIP),
    _ours("scip-qclp", "scip:solve_qclp", "the QCLP in SCIP", **_SCIP),
    _ours("search", "search:solve", "descent, then tabu search", **_HEURISTIC),
    _ours("auto", "auto:solve", "search, then prove", threaded=True),
)


def registered() -> dict[str, Solver]:
    """Return our solvers and those of installed plug-ins, by name."""
    solvers = {solver.name: solver for solver in BUILT_IN}
    for point in entry_points(group=ENTRY_POINT_GROUP):
        solvers.setdefault(point.name, Solver(point.name, f"{point.module}:{point.attr}"))
    return solvers


def find_solver(name: str | Solve) -> Solver:
    """Return the solver of that name, the one at `file.py:function`, or a function as one."""
    if callable(name):
        label = getattr(name, "__name__", type(name).__name__)
        return Solver(label, f"function {id(name)}", function=name)
    for solver in BUILT_IN:
        if solver.name == name:
            return solver
    if not isinstance(name, str):
        raise InputError(f"a solver is a name, 'file.py:function' or a function, not {name!r}")
    if ".py:" in name or name.endswith(".py"):
        path, function, source = user_files.read(name)
        return Solver(f"{path.name}:{function}", f"{path}:{function}", source=source)
    solvers = registered()
    if name not in solvers:
        raise InputError(unknown_name("solver", name, solvers))
    return solvers[name]
