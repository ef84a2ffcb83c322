"""One call of a solver on one question, with the hooks that the command line needs."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np

from cmbench.checker import fingerprint
from cmbench.errors import CmbenchError, InputError, SolverSkipped
from cmbench.geometry.question import Question, check_threshold
from cmbench.geometry.vectors import Floats, relative_gap, rounding
from cmbench.result import Extras, Result, with_extras
from cmbench.solvers import outcome
from cmbench.solvers.contract import Run, Solve
from cmbench.solvers.registry import Solver, find_solver

_MOST_HISTORY = 2000


class Measurement:
    """With `at_least`, the run ends once that threshold is proved or refuted."""

    def __init__(self, question: Question, at_least: float | None = None) -> None:
        check_threshold(at_least)
        self._question = question
        self._threshold = None if at_least is None else float(at_least) / 2.0**question.exponent
        self._history: list[tuple[float, float, float]] = []

    def solve(
        self,
        name: str | Solve,
        time_limit: float,
        threads: int,
        seed: int,
        tol: float,
        on_start: Callable[[Run], None] | None = None,
    ) -> Result:
        """Run the solver to its end, or until the run given to `on_start` is stopped."""
        _check_settings(time_limit, threads, seed, tol)
        question, solver = self._question, find_solver(name)
        self._check_able(solver)
        if self._threshold is not None and self._threshold <= 0:
            tol = min(tol, 1e-9)  # No rule aims at it, so a wide gap must not end the run first.
        if not solver.compiles_on_demand:
            solver.prepare()
        solver.load()  # Importing it is no part of its time.
        run = Run(
            question.seen,
            time_limit=time_limit,
            threads=int(threads),
            seed=int(seed),
            tol=tol if question.axes is None else 0.99 * tol,
            options=solver.options,
            on_progress=self._note,
        )
        if self._threshold is not None and self._threshold > 0:
            run._enough = question.to_prove(self._threshold)
        if on_start is not None:
            on_start(run)
        outcome.call(solver, question.seen.copy(), run)
        wall_time, timed_out = run.elapsed, run.done
        if run.vector is None:
            if not timed_out:
                raise CmbenchError(f"solver {solver.name} returned without calling run.offer")
            run.offer(np.ones(len(question.seen)))
        vector = question.lift(np.asarray(run.vector))
        products = vector @ question.vectors
        value = float(products.max())
        if run.lower_bound > value + 1e-9:
            raise CmbenchError(
                f"solver {solver.name} claims the bound {run.lower_bound!r}, above its own value "
                f"{value!r}; do not trust it on this set"
            )
        lower, unit = min(question.carried_over(run.lower_bound), value), 2.0**question.exponent
        active = products >= value - 1e-9 * abs(value) - 10 * rounding(len(vector))
        ties = run.cosine_vectors
        result = Result(
            value=value * unit,
            vector=vector,
            lower_bound=lower * unit,
            gap=relative_gap(value, lower),
            status=self._verdict(lower, value)
            or outcome.ending(solver, value, lower, tol, timed_out),
            active=np.flatnonzero(active.reshape(1 + question.opposites, -1).any(axis=0)),
            cosine_vectors=None if ties is None else question.lift(ties),
            iterations=run.iterations,
            wall_time=wall_time,
        )
        earlier = (row for row in self._history if row[0] <= wall_time)
        history = *earlier, (wall_time, result.lower_bound, result.value)
        evidence = None if run.proof is None else self._evidence(result, run.proof)
        return with_extras(
            result, Extras(evidence, history, question.normalize, question.opposites)
        )

    def _check_able(self, solver: Solver) -> None:
        if not (self._question.normalize or solver.any_lengths):
            raise SolverSkipped(
                f"solver {solver.name} needs unit vectors, and cannot keep lengths; use auto"
            )
        if self._threshold is not None and solver.proves is False:
            raise SolverSkipped(
                f"solver {solver.name} proves no bound, so it cannot decide a threshold; use auto"
            )

    def _verdict(self, lower: float, value: float, doubts: int = 2) -> str | None:
        if self._threshold is None:
            return None
        if lower >= self._threshold:
            return "at_least"
        below = value + doubts * rounding(len(self._question.vectors)) < self._threshold
        return "below" if below else None

    def _note(self, run: Run) -> None:
        """Keep the interval's history, and stop the run once the threshold is decided."""
        lower, unit = self._question.carried_over(run.lower_bound), 2.0**self._question.exponent
        if run.vector is not None:
            if len(self._history) == _MOST_HISTORY:
                del self._history[_MOST_HISTORY // 2 :: 2]
            self._history.append((run.elapsed, lower * unit, run.value * unit))
        # The value will be computed afresh, and must be below the threshold then too.
        if self._verdict(lower, run.value, doubts=6) and run.vector is not None:
            run.stop()

    def _evidence(self, result: Result, proof: dict[str, Any]) -> dict[str, Any]:
        question = self._question
        n, k = question.given.shape
        vector: Floats = result.vector.copy()
        evidence = {
            "set": {"n": n, "k": k, "sha256": fingerprint(question.given)},
            "lower_bound": result.lower_bound,
            "value": result.value,
            "vector": vector,
        }
        if not question.normalize:
            evidence |= {"normalize": False, "exponent": question.exponent}
        if question.opposites:
            evidence["opposites"] = True
        if question.axes is not None:
            evidence["subspace"] = {"axes": question.axes, "coordinates": question.seen.T}
        return {**evidence, "proof": proof}


def _check_settings(time_limit: float, threads: int, seed: int, tol: float) -> None:
    if not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"time_limit must be a number of seconds, 0 or more, not {time_limit!r}")
    if not (isinstance(threads, Integral) and 1 <= threads <= 4096):
        raise InputError(f"threads must be a whole number from 1 to 4096, not {threads!r}")
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    if not (isinstance(tol, Real) and tol >= 0 and math.isfinite(tol)):
        raise InputError(f"tol must be a finite number, 0 or more, not {tol!r}")
