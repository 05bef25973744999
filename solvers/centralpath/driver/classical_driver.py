"""Runs a method that yields its iterates. This module reports, limits and verifies them."""

from dataclasses import replace

import numpy as np

from centralpath.derivatives.counting import CountingEvaluator
from centralpath.driver.convexity import mark_if_local
from centralpath.driver.nlp_driver import NlpDriver, rank
from centralpath.driver.registry import load
from centralpath.driver.task import Task
from centralpath.methods.classical.interface import ClassicalMethod, Context
from centralpath.methods.components.settings import COMPONENTS
from centralpath.methods.components.termination import Terminated, Termination
from centralpath.model.evaluator import Evaluator
from centralpath.model.methods import ProblemClass
from centralpath.model.result import Result
from centralpath.model.smooth import Estimate, SmoothData
from centralpath.model.stop import Stopped

ACCURATE_FRACTION = 0.01


def solve(task: Task) -> Result:
    # Test for convexity first. After the solve, the time limit could interrupt that test.
    problem, is_convex = task.problem, task.problem.is_in(ProblemClass.CONVEX_QUADRATIC)
    result = run_classical(load(task.method.algorithm), task, problem.evaluator)
    if problem.quadratic is None or not is_convex:
        return result
    return mark_if_local(replace(result, local=False), problem.quadratic, problem.convexity)


@np.errstate(all="ignore")
def run_classical(method: ClassicalMethod, task: Task, evaluator: Evaluator) -> Result:
    """Iterate on these functions until a point is verified, or the method or a limit ends the run."""
    return _ClassicalDriver(task, evaluator).run(method)


class _ClassicalDriver(NlpDriver):
    def __init__(self, task: Task, evaluator: Evaluator) -> None:
        self._counter = CountingEvaluator(evaluator)  # counts the method's evaluations, not the verifier's
        super().__init__(task, SmoothData.of(task.problem.stated, evaluator), self._counter)
        self._context: Context | None = None
        x, y, z = self.start
        self._best = self._last = self.check(Estimate(x, np.zeros(len(y)), np.zeros(len(z))))

    def run(self, method: ClassicalMethod) -> Result:
        try:
            self._iterate(method)
        except Stopped as stopped:
            point, status, message = self._best, stopped.status, ""
        except Terminated as ended:
            point = self._last if self._last_point_explains(ended.termination) else self._best
            status, message = self.diagnose(point, ended.termination, ended.message)
        if point.status and (better := self.better_point(point)):
            point, (status, message) = better, self.diagnose(better, Termination.REFUTED)
        self.system = self._context.system if self._context else None
        counts = {kind: np.array([count]) for kind, count in self._counter.counts.items()}
        return self.result(point, status, message, tables={"evaluations": counts})

    def _iterate(self, method: ClassicalMethod) -> None:
        """Always ends by raising `Terminated` or `Stopped`."""
        options, monitor = self.task.options, self.task.monitor
        monitor.stop.check()
        if (reduced := self.reduce(self.start.x, 0.0, True, self.units)) is None:
            raise Terminated(Termination.BREAKDOWN, self.undefined_start_message())
        if self.problem.n == 0:
            raise Terminated(Termination.INFEASIBLE)  # unless the only point has already been verified
        problem, x = reduced
        self._context = context = Context(problem, x, self.start, options, monitor.stop)

        for number, step in enumerate(method(context)):
            if number:
                monitor.begin_iteration()

            # 1. Verify the iterate on the caller's problem.
            estimate = problem.restore(step.x, step.y, step.z)
            was_verified = number > 0 and self._last.status is not None
            self._last = point = self.check(estimate)
            self._best = point if point.status else min(point, self._best, key=rank)

            # 2. Report it.
            objective, errors = self.data.sense * point.objective, point.residuals
            monitor.report(objective, errors.primal, errors.dual, errors.gap, step.mu, step.length)
            monitor.record(objective, step.mu, estimate.x.copy)

            # 3. Test for termination. A point that only just passes gets one more iteration.
            is_accurate = was_verified or point.error <= ACCURATE_FRACTION * options.tolerance
            if point.status and step.may_be_last and is_accurate:
                raise Terminated(Termination.CONVERGED)
            limit = COMPONENTS.diverging_iterate
            if np.abs(point.x).max() > limit or (point.feasible and point.objective < -limit):
                raise Terminated(Termination.DIVERGED)
            if number >= COMPONENTS.max_classical_iterations and options.iteration_limit is None:
                raise Terminated(Termination.ITERATION_LIMIT, f"no convergence within {number:,} iterations")
        raise Terminated(Termination.STALLED)

    def _last_point_explains(self, termination: Termination) -> bool:
        """Divergence and infeasibility are shown at the last point. Otherwise the best one is returned."""
        if self._best.status:
            return False
        is_infeasible = termination is Termination.INFEASIBLE and not self._best.feasible
        return is_infeasible or termination is Termination.DIVERGED or self.has_run_away(self._last)
