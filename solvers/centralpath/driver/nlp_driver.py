"""The driver of the methods that only yield iterates: it reports, limits, verifies and builds the Result."""

import math

import numpy as np

from centralpath.derivatives import evaluator_for
from centralpath.derivatives.counting import CountingEvaluator
from centralpath.driver import diagnosis
from centralpath.driver.nonlinear import FAR_OUT
from centralpath.methods.components.problem import ScaledProblem, find_definitions
from centralpath.methods.components.start import defined_start
from centralpath.methods.components.steps import GaveUp, Run, TextbookMethod
from centralpath.methods.nonlinear.solver import DIVERGED, ranking
from centralpath.model.arrays import Floats
from centralpath.model.evaluator import Evaluator
from centralpath.model.monitor import Monitor
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result, Statistics, Status
from centralpath.model.smooth import Estimate, SmoothData
from centralpath.model.start import Start
from centralpath.model.stop import Stopped
from centralpath.verify.nonlinear import check_local
from centralpath.verify.quadratic import CheckedPoint


@np.errstate(all="ignore")
def drive(
    method: TextbookMethod,
    problem: NonlinearProgram | QuadraticProgram,
    options: Options,
    monitor: Monitor,
    start: Start | None = None,
    evaluator: Evaluator | None = None,
) -> Result:
    """Follow a method from the start's x until a point is verified, or the method or a limit ends the run.

    An `evaluator` stands in for the problem's own functions.
    """
    stated = problem.start if isinstance(problem, NonlinearProgram) else np.zeros(len(problem.lower))
    x = stated if start is None else start.x
    driver = _Driver(problem, evaluator or evaluator_for(problem), options, monitor, x)
    try:
        driver.follow(method, start)
    except Stopped as stopped:
        return driver.result(stopped.status)
    except GaveUp as ending:
        return driver.conclude(ending.status, ending.message)
    return driver.conclude(Status.INACCURATE, "the steps no longer make progress")


class _Driver:
    def __init__(
        self,
        problem: NonlinearProgram | QuadraticProgram,
        evaluator: Evaluator,
        options: Options,
        monitor: Monitor,
        x: Floats,
    ) -> None:
        self._problem, self._options, self._monitor = problem, options, monitor
        bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
        self._data = SmoothData(evaluator, -1.0 if problem.maximize else 1.0, *bounds)
        self._counter = CountingEvaluator(self._data.evaluator)  # the checks are not the method's work
        self._run: Run | None = None
        monitor.lap("derivatives")
        self._best = self._last = self._check(Estimate(x, np.zeros(len(problem.row_lower)), np.zeros(len(x))))

    def follow(self, method: TextbookMethod, start: Start | None) -> None:
        monitor, reduced = self._monitor, ScaledProblem(self._data._replace(evaluator=self._counter))
        monitor.stop.check()
        x = defined_start(reduced, self._last.x[reduced.columns], 0.0)
        if x is None:
            names = diagnosis.undefined_functions(self._data, self._last.x, self._problem.row_names)
            message = f"undefined at the start, and at every point tried near it: {names or 'a function'}"
            raise GaveUp(Status.NUMERICAL_ERROR, message)
        if reduced.n == 0:
            raise GaveUp(Status.LOCALLY_INFEASIBLE)  # unless the only point there is has passed its check
        if self._options.presolve:
            reduced, x = self._substituted(reduced, x)
        self._run = run = Run(reduced, x, self._options, monitor.stop)
        if start is not None:
            run.warm = Estimate(start.x, self._data.sense * start.y, self._data.sense * start.z)
        for number, step in enumerate(method(run)):
            if number:
                monitor.begin_iteration()
            estimate = reduced.restore(step.x, step.y, step.z)
            self._last = point = self._check(estimate)
            self._best = min(point, self._best, key=_rank)
            objective, errors = self._data.sense * point.objective, point.residuals
            monitor.report(objective, errors.primal, errors.dual, errors.gap, step.mu, step.length)
            monitor.record(objective, step.mu, estimate.x.copy)
            if point.status and step.may_be_last:
                return
            if np.abs(point.x).max() > DIVERGED or (point.feasible and point.objective < -DIVERGED):
                raise GaveUp(Status.DIVERGING)
            if number >= run.most_iterations and self._options.iteration_limit is None:
                raise GaveUp(Status.ITERATION_LIMIT, f"no convergence within {number:,} iterations")

    def _substituted(self, plain: ScaledProblem, x: Floats) -> tuple[ScaledProblem, Floats]:
        """With each row that only defines the objective moved into it, and the start in those terms."""
        whole = plain.restore(x, np.zeros(plain.m), np.zeros(plain.n)).x
        definitions = find_definitions(self._data, whole)
        if 0 < len(definitions.rows) < plain.n:
            reduced = ScaledProblem(self._data._replace(evaluator=self._counter), definitions)
            if reduced.is_defined(whole[reduced.columns]):
                return reduced, whole[reduced.columns]
        return plain, x

    def conclude(self, status: Status, message: str) -> Result:
        last, problem = self._last, self._problem
        if self._best.status:
            return self.result(self._best.status)
        if status is Status.DIVERGING or (last.feasible and np.abs(last.x).max(initial=0) > FAR_OUT):
            self._best, reached = last, diagnosis.largest_variable(last.x, problem.column_names)
            cause = "the problem may be unbounded" if last.feasible else "the iterates ran off"
            return self.result(Status.DIVERGING, f"{message or cause}: {reached}")
        if status is Status.LOCALLY_INFEASIBLE:
            if self._best.feasible:
                return self.result(Status.INACCURATE, message or "the steps no longer make progress")
            self._best, rows = last, diagnosis.most_violated(self._data, last.x, problem.row_names)
            message = f"{message or 'no nearby point violates the rows less'}; most violated: {rows}"
        return self.result(status, message)

    def result(self, status: Status, message: str = "") -> Result:
        point, sense, seconds = self._best, self._data.sense, self._monitor.seconds()
        describe = self._run.statistics if self._run else None
        return Result(
            status=point.status or status,
            objective=sense * point.objective,
            x=point.x,
            y=sense * point.y,
            z=sense * point.z,
            iterations=self._monitor.iterations,
            residuals=point.residuals,
            method=self._options.method,
            local=True,
            message=message,
            statistics=describe(seconds) if describe else Statistics(seconds=seconds),
            tables={"evaluations": {kind: np.array([count]) for kind, count in self._counter.counts.items()}},
        )

    def _check(self, estimate: Estimate) -> CheckedPoint:
        self._monitor.lap("iterate")
        checked = check_local(self._data, estimate, self._options.tolerance)
        self._monitor.lap("verify")
        return checked


def _rank(point: CheckedPoint) -> tuple[float, ...]:
    """Less is better."""
    if point.status:
        return (0.0,)
    if math.isnan(point.objective + point.residuals.primal):
        return (math.inf,)
    return ranking(point.error, point.residuals.primal, point.objective)
