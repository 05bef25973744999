"""Solves many scenarios of one base problem."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from centralpath.api.solve import solve_with
from centralpath.driver import convex_driver
from centralpath.driver.classification import ClassifiedProblem
from centralpath.driver.convexity import Convexity
from centralpath.driver.dispatch import checked_inputs
from centralpath.driver.kkt_cache import KktCache
from centralpath.driver.registry import with_option_warnings
from centralpath.driver.task import make_task
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.problem import Program
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.ranges import range_warnings
from centralpath.model.result import ProgressCallback, Result, Status, with_warnings
from centralpath.model.scenario import Change, ScenarioEditor
from centralpath.model.start import HasPoint
from centralpath.model.stop import Stop

# The warm start or the lack of presolve may have caused these, so the scenario is solved again without them.
RETRY_STATUSES = (Status.INACCURATE, Status.NUMERICAL_ERROR, Status.LOCALLY_INFEASIBLE, Status.DIVERGING)


class ScenarioSolver:
    """Starts every scenario from the base problem's solution, so that no answer depends on the order.

    Linear and convex quadratic programs skip presolve, and share one symbolic analysis.
    """

    def __init__(self, base: Any, options: Options, start: HasPoint | None, stop: Stop) -> None:
        """Solves the base problem, with a time limit of its own."""
        self._editor, self._options, self._has_start = ScenarioEditor(base), options, start is not None
        stop = copy.copy(stop)  # shares the cancel flag, but not the deadline
        shares_analysis = (
            isinstance(base, QuadraticProgram)
            and options.method in ("auto", "mehrotra")
            and not (options.record_iterates or options.crossover or options.ranging or options.find_feasible)
            and ClassifiedProblem(base, options, stop).convexity is Convexity.CONVEX
        )
        self._cache = KktCache() if shares_analysis else None
        result = self._solve(base, start, Monitor(options, None, stop))
        self._start = result if result.status is Status.OPTIMAL else None
        self.kept_bytes = 8 * result.statistics.factor_nonzeros if self._cache else 0

    def solve(self, changes: Iterable[Change], on_progress: ProgressCallback | None, stop: Stop) -> Result:
        changes = list(changes)
        problem, options = self._editor.changed(changes), self._options
        monitor = Monitor(options, on_progress, stop)
        warnings = range_warnings(problem, options.feasibility_tolerance)
        if any(change.field == "Q" for change in changes):  # it may no longer be convex
            result = solve_with(problem, options, monitor, self._start)
        else:
            result = self._solve(problem, self._start, monitor)
        if result.status in RETRY_STATUSES and (self._start or self._cache):
            monitor = Monitor(options, on_progress, stop)
            monitor.fallbacks += [*result.statistics.fallbacks, "cold-start"]
            if (second := solve_with(problem, options, monitor, None)).status is not Status.TIME_LIMIT:
                result = second
        result = with_warnings(result, warnings)
        return with_option_warnings(result, options, self._has_start and isinstance(problem, Program))

    def _solve(self, problem: Any, start: HasPoint | None, monitor: Monitor) -> Result:
        if self._cache is None:
            return solve_with(problem, self._options, monitor, start)
        options = replace(self._options, presolve=False)
        task = make_task("mehrotra", problem, options, monitor, checked_inputs(problem, options, start))
        task.problem.convexity = Convexity.CONVEX  # Q is that of the base problem
        return convex_driver.solve(task, self._cache)
