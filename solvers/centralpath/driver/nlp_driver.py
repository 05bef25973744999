"""What all nonlinear methods share: reducing the problem, verifying points and choosing a status."""

import math
from typing import Any

import numpy as np

from centralpath.driver import diagnosis
from centralpath.driver.results import build_result
from centralpath.driver.task import Task
from centralpath.kkt.indefinite import IndefiniteSystem
from centralpath.methods.components.problem import ScaledProblem, find_substitution
from centralpath.methods.components.start import defined_start
from centralpath.methods.components.termination import Termination, point_rank
from centralpath.model.arrays import Floats
from centralpath.model.evaluator import Evaluator
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.result import Result, Statistics, Status
from centralpath.model.smooth import Estimate, SmoothData
from centralpath.verify.nonlinear import check_local
from centralpath.verify.quadratic import CheckedPoint

# A failed run whose error is below this is reported as inaccurate, whatever ended it.
ACCEPTABLE_ERROR = 1e-4
# A run that fails at a feasible point this large was diverging, and only damping or rounding stopped it.
LARGE_ITERATE = 1e12
FAILURES = {
    Termination.STALLED: (Status.INACCURATE, "the steps no longer make progress"),
    Termination.BREAKDOWN: (Status.NUMERICAL_ERROR, "the Newton system has no finite solution"),
    Termination.ITERATION_LIMIT: (Status.ITERATION_LIMIT, "no attempt converged within its iteration limit"),
}


class NlpDriver:
    system: IndefiniteSystem | None = None  # of the latest run, for the result's statistics

    def __init__(self, task: Task, data: SmoothData, evaluator: Evaluator | None = None) -> None:
        """Points are verified on `data`. An `evaluator` replaces its evaluator within the method only."""
        self.task, self.data = task, data
        self._method_data = data._replace(evaluator=evaluator or data.evaluator)
        self.problem = ScaledProblem(self._method_data)  # with no substitution
        self.start = self._starting_point()
        task.monitor.lap("derivatives")

    def _starting_point(self) -> Estimate:
        data, stated, start = self.data, self.task.problem.stated, self.task.start
        if start is None:
            y, z = np.zeros(len(data.row_lower)), np.zeros(len(data.lower))
            x = stated.start if isinstance(stated, NonlinearProgram) else z
        else:
            x, y, z = start
        return Estimate(np.minimum(np.maximum(x, data.lower), data.upper), data.sense * y, data.sense * z)

    def reduce(self, x: Floats, bound_push: float, substitute: bool) -> tuple[ScaledProblem, Floats] | None:
        """The problem to iterate on, and its start near x. None if the functions are undefined around x."""
        problem = self.problem
        if (start := defined_start(problem, x[problem.columns], bound_push)) is None:
            return None
        x = x.copy()
        x[problem.columns] = start
        if substitute and self.task.options.presolve:
            substitution = find_substitution(self.data, x)
            if 0 < len(substitution.rows) < problem.n:
                substituted = ScaledProblem(self._method_data, substitution)
                if substituted.is_defined(x[substituted.columns]):
                    problem = substituted
        return problem, x[problem.columns]

    def check(self, estimate: Estimate) -> CheckedPoint:
        self.task.monitor.lap("iterate")
        checked = check_local(self.data, estimate, self.task.options.tolerance)
        self.task.monitor.lap("verify")
        return checked

    def undefined_start_message(self) -> str:
        names = diagnosis.undefined_functions(self.data, self.start.x, self.task.problem.stated.row_names)
        return f"undefined at the start, and at every point tried near it: {names or 'a function'}"

    def diagnose(
        self, point: CheckedPoint, termination: Termination, message: str = ""
    ) -> tuple[Status, str]:
        """The status and message of a run that ended at this point. `message` is the method's own, if any."""
        stated = self.task.problem.stated
        if point.status:
            return point.status, ""
        if termination is Termination.DIVERGED or is_feasible_and_large(point):
            cause = "the problem may be unbounded" if point.feasible else "the infeasible iterates diverged"
            return Status.DIVERGING, f"{cause}: {diagnosis.largest_variable(point.x, stated.column_names)}"
        if termination is Termination.INFEASIBLE and not point.feasible:
            rows = diagnosis.most_violated(self.data, point.x, stated.row_names)
            return Status.LOCALLY_INFEASIBLE, f"no nearby point violates the rows less; most violated: {rows}"
        if termination not in FAILURES or point.error < ACCEPTABLE_ERROR:
            termination = Termination.STALLED
        status, default_message = FAILURES[termination]
        return status, message or default_message

    def result(self, point: CheckedPoint, status: Status, message: str, **fields: Any) -> Result:
        """A verified point is optimal even if a limit ended the run."""
        statistics = self.system.statistics() if self.system else Statistics()
        status = point.status or status
        return build_result(self.task, status, point, statistics, local=True, message=message, **fields)


def is_feasible_and_large(point: CheckedPoint) -> bool:
    return point.feasible and bool(np.abs(point.x).max(initial=0) > LARGE_ITERATE)


def rank(point: CheckedPoint) -> tuple[float, ...]:
    """A sort key that puts the best point first."""
    if point.status:
        return (0.0, point.objective)
    if math.isnan(point.objective + point.residuals.primal):
        return (math.inf,)
    return point_rank(point.error, point.residuals.primal, point.objective)
