"""Solves a nonlinear or nonconvex program with the barrier method and its fallbacks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from centralpath.driver import fallbacks
from centralpath.driver.fallbacks import BarrierAttempt
from centralpath.driver.nlp_driver import ACCEPTABLE_ERROR, FAILURES, NlpDriver, rank
from centralpath.driver.task import Task
from centralpath.methods.components.start import random_point_near
from centralpath.methods.components.termination import Termination
from centralpath.methods.nonlinear.solver import BarrierSolver
from centralpath.model.arrays import Floats
from centralpath.model.result import Result, Status
from centralpath.model.smooth import Estimate
from centralpath.model.stop import Stopped
from centralpath.verify.quadratic import CheckedPoint

# A saddle point is left by a random move of this relative size, which is enough for the curvature to act.
SADDLE_RADIUS = 1e-2
MAX_SADDLE_ESCAPES = 3


class Candidate(NamedTuple):
    point: CheckedPoint
    termination: Termination


@np.errstate(all="ignore")
def solve(
    task: Task,
    attempts: Sequence[BarrierAttempt] | None = None,
    warm_attempt: BarrierAttempt = fallbacks.BARRIER_WARM_ATTEMPT,
) -> Result:
    """A start with multipliers gets `warm_attempt` first. A study may pass attempts of its own."""
    attempts = fallbacks.BARRIER_ATTEMPTS if attempts is None else attempts
    return _BarrierDriver(task).run(attempts, warm_attempt)


class _BarrierDriver(NlpDriver):
    def __init__(self, task: Task) -> None:
        super().__init__(task, task.problem.smooth)
        self._random: np.random.Generator | None = None
        self._solver: BarrierSolver | None = None  # of the latest run
        self._candidates: list[Candidate] = []

    def run(self, attempts: Sequence[BarrierAttempt], warm_attempt: BarrierAttempt) -> Result:
        start, is_fixed = self.start, self.problem.n == 0
        is_warm = start.y.any() or start.z.any()
        try:
            self.task.monitor.stop.check()
            if (is_warm or is_fixed) and self._is_optimal(start):
                self._candidates.append(Candidate(self._checked, Termination.CONVERGED))
            elif is_fixed and self.problem.is_defined(start.x[:0]):
                self._candidates.append(Candidate(self._checked, Termination.INFEASIBLE))
            elif not (is_warm and self._attempt(warm_attempt, start.x, start)):
                self._run_attempts(attempts)
        except Stopped as stopped:
            latest = self.check(self._solver.best() if self._solver else start)
            self._candidates.append(Candidate(latest, Termination.STALLED))
            return self.result(self._best().point, stopped.status, "")
        if not self._candidates:
            return self.result(self.check(start), Status.NUMERICAL_ERROR, self.undefined_start_message())
        best = self._best()
        return self.result(best.point, *self.diagnose(*best))

    def _run_attempts(self, attempts: Sequence[BarrierAttempt]) -> None:
        problem = self.problem
        nonzeros = problem.n + problem.m + problem.jacobian_pattern.nnz
        nonzeros += problem.hessian_pattern.nnz if problem.hessian_pattern else 0
        for number, attempt in enumerate(attempts):
            if number > 1 and self.task.monitor.iterations * nonzeros > fallbacks.MAX_RESTART_WORK:
                return
            if self._attempt(attempt, self._point_near(self.start.x, attempt.radius)):
                self._escape_saddles(attempt)
                return
            if not self._candidates:  # the functions are undefined around the start
                return

    def _attempt(self, attempt: BarrierAttempt, x: Floats, warm: Estimate | None = None) -> bool:
        """Returns whether it ended at a verified point."""
        if self._solve_once(attempt, x, warm) is Termination.STALLED:
            # Scale factors from a poor start can be far off, so continue with those of the point reached.
            point = self._candidates[-1].point
            if point.error < 1:
                rescaled = attempt._replace(name="rescale", settings=fallbacks.WARM_START)
                self._solve_once(rescaled, point.x, Estimate(point.x, point.y, point.z))
        return bool(self._candidates and self._candidates[-1].point.status)

    def _solve_once(
        self, attempt: BarrierAttempt, x: Floats, warm: Estimate | None = None
    ) -> Termination | None:
        """Run the method and collect its candidates. None if the functions are undefined around x."""
        options, monitor = self.task.options, self.task.monitor
        if (reduced := self.reduce(x, attempt.settings.bound_push, attempt.substitute)) is None:
            return None
        if self._solver is not None:
            monitor.fallbacks.append(attempt.name)
        problem, x = reduced
        problem.scale_at(x)
        self._solver = solver = BarrierSolver(problem, x, attempt.settings, options, monitor)
        self.system = solver.kkt.system
        if warm is not None:
            solver.set_multipliers(*problem.reduce(warm)[1:])
        monitor.lap("analyse")

        termination = solver.solve(self._is_optimal, options.iteration_limit or attempt.max_iterations)
        if termination is Termination.CONVERGED:
            self._candidates.append(Candidate(self._checked, termination))
            for estimate in solver.polish():
                if self._is_optimal(estimate):
                    self._candidates[-1] = Candidate(self._checked, termination)
        elif termination in FAILURES:
            self._candidates.append(Candidate(self.check(solver.best()), termination))
        else:  # the last point shows the infeasibility or the divergence, but an earlier one may be better
            self._candidates.append(Candidate(self.check(solver.current()), termination))
            best = self.check(solver.best())
            if best.feasible or best.error < ACCEPTABLE_ERROR:
                self._candidates.append(Candidate(best, Termination.STALLED))
        return termination

    def _escape_saddles(self, attempt: BarrierAttempt) -> None:
        """A symmetric start can lead to a saddle or a maximum, where first-order conditions also hold."""
        escape = attempt._replace(name="saddle-escape", settings=fallbacks.MONOTONE)
        for _ in range(MAX_SADDLE_ESCAPES):
            saddle, count = self._best().point, len(self._candidates)
            if self._solver is None or not self._solver.may_be_at_saddle():
                return
            self._solve_once(escape, self._point_near(saddle.x, SADDLE_RADIUS))
            target = saddle.objective - ACCEPTABLE_ERROR * (1 + abs(saddle.objective))
            feasible = [new for new in self._candidates[count:] if new.point.feasible]
            lower = [new for new in feasible if new.point.objective < target]
            if not lower:
                return
            self._candidates = lower  # the saddle is verified, so it would outrank a point that is not
            if not self._best().point.status:
                return

    def _point_near(self, x: Floats, radius: float) -> Floats:
        if radius == 0:
            return x
        self._random = self._random or np.random.default_rng(0)
        return random_point_near(x, self.data.lower, self.data.upper, radius, self._random)

    def _is_optimal(self, estimate: Estimate) -> bool:
        self._checked = self.check(estimate)
        return self._checked.status is not None

    def _best(self) -> Candidate:
        return min(self._candidates, key=lambda candidate: rank(candidate.point))
