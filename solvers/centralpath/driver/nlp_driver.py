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
from centralpath.methods.components.units import VariableUnits, variable_units
from centralpath.model.arrays import Floats
from centralpath.model.evaluator import Evaluator
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.quadratic import QuadraticProgram, minimization_data
from centralpath.model.result import Result, Statistics, Status, default_advice
from centralpath.model.smooth import Estimate, SmoothData
from centralpath.verify.nonlinear import LocalVerifier, is_clearly_better
from centralpath.verify.point import CheckedPoint, Tolerances
from centralpath.verify.scales import data_scales

# A failed run whose error is below this is reported as inaccurate, whatever ended it.
ACCEPTABLE_ERROR = 1e-4
# A run that fails at a feasible point this large, and this many times its start, was diverging. Only damping
# or rounding stopped it.
LARGE_ITERATE, LARGE_GROWTH = 1e12, 100.0
SCALE_ADVICE = "if a variable is far from 1 in size, start it at a typical value or give its scale"
STATUSES_OF_POOR_SCALING = Status.INACCURATE, Status.DIVERGING
FAILURES = {
    Termination.BREAKDOWN: (Status.NUMERICAL_ERROR, "the Newton system has no finite solution"),
    Termination.ITERATION_LIMIT: (Status.ITERATION_LIMIT, "no attempt converged within its iteration limit"),
}
REFUTED_MESSAGE = (
    "the method converged, but to a point that is worse than the feasible one returned, which is not "
    "stationary; try another start, or bound the variables more tightly"
)


class NlpDriver:
    system: IndefiniteSystem | None = None  # of the latest run, for the result's statistics

    def __init__(self, task: Task, data: SmoothData, evaluator: Evaluator | None = None) -> None:
        """Points are verified on `data`. An `evaluator` replaces its evaluator within the method only."""
        self.task, self.data = task, data
        self._method_data = data._replace(evaluator=evaluator or data.evaluator)
        magnitudes = None
        if isinstance(stated := task.problem.stated, QuadraticProgram):  # it has no start to give them
            magnitudes = data_scales(minimization_data(stated)).x
        self.units = variable_units(data, magnitudes)
        self.problem = ScaledProblem(self._method_data, units=self.units)  # with no substitution
        self.lowest: CheckedPoint | None = None  # the feasible point with the best objective so far
        self.verifier = LocalVerifier(data, Tolerances.of(task.options))
        self._has_checked_start = False  # it is checked only if it could refute a solution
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

    def reduce(
        self, x: Floats, bound_push: float, substitute: bool, units: VariableUnits | None
    ) -> tuple[ScaledProblem, Floats] | None:
        """The problem to iterate on, and its start near x. None if the functions are undefined around x."""
        problem = self.problem if units is self.units else ScaledProblem(self._method_data, units=units)
        if (start := defined_start(problem, problem.reduce_x(x), bound_push)) is None:
            return None
        if substitute and self.task.options.presolve:
            x = problem.restore_x(start)
            substitution = find_substitution(self.data, x)
            if 0 < len(substitution.rows) < problem.n:
                substituted = ScaledProblem(self._method_data, substitution, units)
                if substituted.is_defined(kept := start[problem.columns.searchsorted(substituted.columns)]):
                    return substituted, kept
        return problem, start

    def check(self, estimate: Estimate) -> CheckedPoint:
        self.task.monitor.lap("iterate")
        checked = self.verifier.check(estimate)
        if checked.feasible and checked.objective < (self.lowest.objective if self.lowest else math.inf):
            self.lowest = checked
        self.task.monitor.lap("verify")
        return checked

    def better_point(self, point: CheckedPoint) -> CheckedPoint | None:
        """A feasible point that is clearly better than this one, among the start and the points checked."""
        if not self._has_checked_start and self.verifier.may_be_below(self.start.x, point.objective):
            self._has_checked_start = True
            self.check(self.start)
        return self.lowest if self.lowest and is_clearly_better(self.lowest, point) else None

    def has_run_away(self, point: CheckedPoint) -> bool:
        limit = np.maximum(LARGE_ITERATE, LARGE_GROWTH * np.abs(self.start.x))
        return point.feasible and bool((np.abs(point.x) > limit).any())

    def undefined_start_message(self) -> str:
        names = diagnosis.undefined_functions(self.data, self.start.x, self.task.problem.stated.row_names)
        return (
            f"undefined at the start, and at every point tried near it: {names or 'a function'}; "
            "give a start and bounds within the functions' domain"
        )

    def diagnose(
        self, point: CheckedPoint, termination: Termination, message: str = ""
    ) -> tuple[Status, str]:
        """The status and message of a run that ended at this point. `message` is the method's own, if any."""
        stated = self.task.problem.stated
        if point.status:
            return point.status, ""
        if (column := point.plateau_column) is not None:
            return Status.DIVERGING, diagnosis.plateau(point.x, column, stated.column_names)
        if termination is Termination.DIVERGED or self.has_run_away(point):
            cause = "the problem may be unbounded" if point.feasible else "the infeasible iterates diverged"
            cause += f": {diagnosis.largest_variable(point.x, stated.column_names)}"
            return _with_advice(Status.DIVERGING, cause)
        if termination is Termination.INFEASIBLE and not point.feasible:
            rows = diagnosis.most_violated(self.data, point.x, stated.row_names)
            cause = f"no nearby point violates the rows less; most violated: {rows}"
            return _with_advice(Status.LOCALLY_INFEASIBLE, cause)
        if termination is Termination.REFUTED:
            return Status.INACCURATE, REFUTED_MESSAGE
        if termination in FAILURES and not point.error < ACCEPTABLE_ERROR:
            status, cause = FAILURES[termination]
            return _with_advice(status, message or cause)
        if message:
            return _with_advice(Status.INACCURATE, message)
        failure = diagnosis.failed_test(point, self.task.options, stated.row_names)
        return Status.INACCURATE, f"the steps no longer make progress: {failure}"

    def result(self, point: CheckedPoint, status: Status, message: str, **fields: Any) -> Result:
        """A verified point is optimal even if a limit ended the run."""
        statistics = self.system.statistics() if self.system else Statistics()
        status, message = (point.status, "") if point.status else (status, message)
        if status in STATUSES_OF_POOR_SCALING and isinstance(self.task.problem.stated, NonlinearProgram):
            message += f"; {SCALE_ADVICE}"
        return build_result(self.task, status, point, statistics, local=True, message=message, **fields)


def _with_advice(status: Status, cause: str) -> tuple[Status, str]:
    return status, f"{cause}; {default_advice(status)}"


def rank(point: CheckedPoint) -> tuple[float, ...]:
    """A sort key that puts the best point first."""
    if point.status:
        return (0.0, point.objective)
    if math.isnan(point.objective + point.residuals.primal):
        return (math.inf,)
    return point_rank(point.error, 0.0 if point.feasible else 1 + point.residuals.primal, point.objective)
