"""Solves a nonlinear or nonconvex program with the barrier method and its fallbacks."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from centralpath.driver import fallbacks
from centralpath.driver.fallbacks import BarrierAttempt
from centralpath.driver.nlp_driver import ACCEPTABLE_ERROR, FAILURES, NlpDriver, rank
from centralpath.driver.task import Task
from centralpath.methods.components.start import random_point_near
from centralpath.methods.components.termination import Termination
from centralpath.methods.components.units import VariableUnits, variable_units
from centralpath.methods.nonlinear.solver import BarrierSolver
from centralpath.model.arrays import Floats
from centralpath.model.result import Result, Status
from centralpath.model.smooth import Estimate
from centralpath.model.stop import Stopped
from centralpath.verify.point import CheckedPoint

RESCALE = "rescale"


class Candidate(NamedTuple):
    point: CheckedPoint
    termination: Termination

    @property
    def is_solved(self) -> bool:
        """Whether it passed the method's own tests as well as the verifier's."""
        return self.termination is Termination.CONVERGED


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
        self._starts = 0  # that multistart has completed
        self._descended_from: CheckedPoint | None = None
        self._saddle: Floats | None = None  # the latest that a run has left

    def run(self, attempts: Sequence[BarrierAttempt], warm_attempt: BarrierAttempt) -> Result:
        start, is_fixed = self.start, self.problem.n == 0
        is_warm = self.task.start is not None and (start.y.any() or start.z.any())
        try:
            self.task.monitor.stop.check()
            if (is_warm or is_fixed) and self._is_optimal(start):
                self._candidates.append(Candidate(self._checked, Termination.CONVERGED))
            elif is_fixed and self.problem.is_defined(start.x[:0]):
                self._candidates.append(Candidate(self._checked, Termination.INFEASIBLE))
            elif not (is_warm and self._attempt(warm_attempt, start.x, start)):
                self._run_attempts(attempts)
            if not is_fixed:
                self._multistart()
        except Stopped as stopped:
            latest = self.check(self._solver.best() if self._solver else start)
            if self._saddle is not None and np.array_equal(latest.x, self._saddle):
                latest = latest._replace(status=None)
            self._candidates.append(Candidate(latest, Termination.STALLED))
            result = self.result(self._best().point, stopped.status, "")
            if result.status is Status.OPTIMAL and (wanted := self.task.options.multistart):
                made = f"after {self._starts} of the {wanted} runs of multistart"
                return replace(result, message=f"the solve was stopped ({stopped.status}) {made}")
            return result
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
                return
            if not self._candidates:  # the functions are undefined around the start
                return

    def _multistart(self) -> None:
        for attempt in islice(cycle(fallbacks.MULTISTART_ATTEMPTS), self.task.options.multistart):
            self.task.monitor.stop.check()
            self._attempt(attempt, self._point_near(self.start.x, attempt.radius))
            self._starts += 1
            if self._candidates:
                self._candidates = [self._best()]

    def _attempt(self, attempt: BarrierAttempt, x: Floats, warm: Estimate | None = None) -> bool:
        """Returns whether it ended at a verified point."""
        self._solve_and_rescale(attempt, x, warm)
        if not (self._candidates and self._candidates[-1].point.status):
            return False
        better = self.better_point(self._candidates[-1].point)
        if better and not better.status and better is not self._descended_from:
            # A long step has left the valley of a better point, so descend from there with a small mu.
            self._descended_from = better
            self._solve_and_rescale(attempt._replace(name="descent", settings=fallbacks.WARM_START), better.x)
        return self._best().point.status is not None

    def _solve_and_rescale(self, attempt: BarrierAttempt, x: Floats, warm: Estimate | None = None) -> None:
        """Scale factors from a poor start can be far off, so a stalled run continues with new ones."""
        is_scaled = attempt.scale_variables or np.count_nonzero(self.data.scales.variables)
        units = self.units if is_scaled else None
        if self._solve_once(attempt, x, units, warm) not in (Termination.STALLED, Termination.BREAKDOWN):
            return
        if (point := self._candidates[-1].point).error < 1:
            rescaled = attempt._replace(name=RESCALE, settings=fallbacks.WARM_START)
            units = variable_units(self.data, self.verifier.variable_ranges(point.x))
            self._solve_once(rescaled, point.x, units, Estimate(point.x, point.y, point.z))

    def _solve_once(
        self, attempt: BarrierAttempt, x: Floats, units: VariableUnits | None, warm: Estimate | None = None
    ) -> Termination | None:
        """Run the method and collect its candidates. None if the functions are undefined around x."""
        options, monitor = self.task.options, self.task.monitor
        if (reduced := self.reduce(x, attempt.settings.bound_push, attempt.substitute, units)) is None:
            return None
        if self._solver is not None or self._candidates:
            monitor.fallbacks.append(attempt.name)
        problem, x = reduced
        problem.scale_at(x, is_near_solution=attempt.name == RESCALE)
        self._solver = solver = BarrierSolver(problem, x, attempt.settings, options, monitor)
        self.system = solver.kkt.system
        if warm is not None:
            solver.set_multipliers(*problem.reduce(warm)[1:])
        monitor.lap("analyse")

        extra = fallbacks.QUASI_NEWTON_ITERATIONS * problem.n * (problem.hessian_pattern is None)
        iterations = options.iteration_limit or attempt.max_iterations + extra
        termination = solver.solve(self._verify, iterations, self._reject_saddle)
        if termination is Termination.CONVERGED:
            self._candidates.append(Candidate(self._checked, termination))
            if any(map(self._is_optimal, reversed(list(solver.polish())))):
                self._candidates[-1] = Candidate(self._checked, termination)
            if (lower := solver.lower_feasible_point()) is not None:
                self.check(lower)
        elif termination is Termination.STALLED or termination in FAILURES:
            self._candidates.append(Candidate(self.check(solver.best()), termination))
        else:  # the last point shows the infeasibility or the divergence, but an earlier one may be better
            self._candidates.append(Candidate(self.check(solver.current()), termination))
            best = self.check(solver.best())
            if best.feasible or best.error < ACCEPTABLE_ERROR:
                self._candidates.append(Candidate(best, Termination.STALLED))
        return termination

    def _point_near(self, x: Floats, radius: float) -> Floats:
        if radius == 0:
            return x
        self._random = self._random or np.random.default_rng(0)
        problem = self.problem
        bounds = problem.lower[: problem.n], problem.upper[: problem.n]
        return problem.restore_x(random_point_near(problem.reduce_x(x), *bounds, radius, self._random))

    def _is_optimal(self, estimate: Estimate) -> bool:
        return self._verify(estimate).status is not None

    def _verify(self, estimate: Estimate) -> CheckedPoint:
        self._checked = self.check(estimate)
        return self._checked

    def _reject_saddle(self) -> None:
        """The point passed the first-order check, but must not be returned as a solution."""
        self._saddle = self._checked.x
        if self.lowest is self._checked:
            self.lowest = self.lowest._replace(status=None)

    def _best(self) -> Candidate:
        """A verified point is left out if a feasible one is clearly better, and that one takes its place."""
        kept = [each for each in self._candidates if not self._is_refuted(each.point)]
        if self.lowest and (len(kept) < len(self._candidates) or self.lowest.status):
            kept.append(Candidate(self.lowest, Termination.REFUTED))
        return min(kept, key=lambda each: (not each.is_solved, rank(each.point)))

    def _is_refuted(self, point: CheckedPoint) -> bool:
        return point.status is not None and self.better_point(point) is not None
