"""Solving many scenarios of one base problem."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from centralpath.api.solve import run
from centralpath.driver.convex import solve_convex
from centralpath.driver.convexity import Convexity, convexity_of
from centralpath.driver.kkt_cache import AnalysedSystem
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import ProgressCallback, Result, Status
from centralpath.model.scenario import Change, Editor
from centralpath.model.start import HasPoint, checked_start
from centralpath.model.stop import Stop

# The start, or the lack of presolve, may be to blame for these, so the scenario gets an ordinary solve too.
DOUBTFUL = (Status.INACCURATE, Status.NUMERICAL_ERROR, Status.LOCALLY_INFEASIBLE, Status.DIVERGING)


class ScenarioSolver:
    """Starts every scenario from the base problem's solution, so no answer depends on the order.

    Linear and convex quadratic programs skip presolve, and keep one analysis for all scenarios.
    """

    def __init__(self, base: Any, options: Options, start: HasPoint | None, stop: Stop) -> None:
        """Solves the base problem, within a time limit of its own."""
        self._editor = Editor(base)
        self._options = options
        self._analysed: AnalysedSystem | None = None
        stop = copy.copy(stop)  # shares the flag, but not the deadline
        quadratic = isinstance(base, QuadraticProgram) and options.method in ("auto", "mehrotra")
        if (
            quadratic
            and not (options.record_iterates or options.crossover or options.ranging)
            and convexity_of(base, options, stop) is Convexity.CONVEX
        ):
            self._analysed = AnalysedSystem()
        result = self._solve(base, start, None, stop)
        self._start = result if result.status is Status.OPTIMAL else None
        self.kept_bytes = 8 * result.statistics.factor_nonzeros if self._analysed else 0

    def solve(self, changes: Iterable[Change], on_progress: ProgressCallback | None, stop: Stop) -> Result:
        problem = self._editor.changed(changes)
        result = self._solve(problem, self._start, on_progress, stop)
        if result.status in DOUBTFUL and (self._start or self._analysed):
            second = run(problem, self._options, on_progress, stop)
            if second.status is not Status.TIME_LIMIT:
                return second
        return result

    def _solve(
        self, problem: Any, start: HasPoint | None, on_progress: ProgressCallback | None, stop: Stop
    ) -> Result:
        if self._analysed is None:
            return run(problem, self._options, on_progress, stop, start=start)
        options = replace(self._options, presolve=False)
        point = None if start is None else checked_start(start, *problem.A.shape)
        return solve_convex(problem, options, Monitor(options, on_progress, stop), point, self._analysed)
