"""Solving one problem again and again as its data changes."""

from dataclasses import fields, replace
from typing import Any

from centralpath.driver.convex import solve_convex
from centralpath.driver.convexity import convexity_of, qualified, require_convex
from centralpath.driver.kkt_cache import AnalysedSystem
from centralpath.model.errors import InputError
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import ProgressCallback, Result, Status
from centralpath.model.start import Start
from centralpath.model.stop import Stop


class Solver:
    """A linear or convex quadratic program that keeps its symbolic analysis between solves.

    It takes the options of `solve`. Presolve is off unless asked for, since its reductions change with the
    data, and the analysis with them. Use one `Solver` in one thread at a time.
    """

    def __init__(self, problem: QuadraticProgram, **options: Any) -> None:
        if not isinstance(problem, QuadraticProgram):
            raise InputError(f"problem must be a linear or quadratic program, not {type(problem).__name__}")
        self._options = Options.from_keywords({"presolve": False, **options})
        if self._options.method not in ("auto", "mehrotra"):
            raise InputError(f"a Solver uses method 'mehrotra'; call solve for {self._options.method!r}")
        if self._options.record_iterates:
            raise InputError("a Solver does not record iterates; call solve for that")
        if self._options.crossover or self._options.ranging:
            raise InputError("a Solver finds no vertex; call solve with method 'simplex' and a start")
        self._convexity = convexity_of(problem, self._options, Stop())
        require_convex(problem, self._convexity)
        self._problem = problem
        self._analysed = AnalysedSystem()
        self._last: Start | None = None

    @property
    def problem(self) -> QuadraticProgram:
        return self._problem

    def update(self, **changes: Any) -> None:
        """Replace fields of the problem, by their names in `QuadraticProgram`. Bad data changes nothing.

        The analysis is kept unless a matrix gains an entry, or a row that it eliminates becomes an equation.
        """
        known = [field.name for field in fields(self._problem)]
        for name in changes:
            if name not in known:
                raise InputError(f"a problem has no field {name!r}; its fields are {', '.join(known)}")
        problem = replace(self._problem, **changes)
        if "Q" in changes or "maximize" in changes:
            convexity = convexity_of(problem, self._options, Stop())
            require_convex(problem, convexity)
            self._convexity = convexity
        if problem.A.shape != self._problem.A.shape:
            self._last = None
        self._problem = problem

    def solve(self, *, warm_start: bool = True, on_progress: ProgressCallback | None = None) -> Result:
        """Solve the problem as it now is, from the last optimal solution unless told otherwise."""
        monitor = Monitor(self._options, on_progress)
        start = self._last if warm_start else None
        result = solve_convex(self._problem, self._options, monitor, start, self._analysed)
        if result.status is Status.OPTIMAL:
            self._last = Start(result.x.copy(), result.y.copy(), result.z.copy())
        return qualified(result, self._problem, self._convexity)
