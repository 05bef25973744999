"""A nonlinear or nonconvex program on its way through the barrier method."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from centralpath.derivatives import evaluator_for
from centralpath.driver import diagnosis
from centralpath.methods.components.problem import ScaledProblem, find_definitions
from centralpath.methods.components.start import defined_start, scattered
from centralpath.methods.nonlinear.solver import BarrierMethod, Ending, Strategy, ranking
from centralpath.model.arrays import Floats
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


class Attempt(NamedTuple):
    """One way to run the method."""

    strategy: Strategy
    substitutes: bool = True  # moves rows that define the objective into it
    radius: float = 0.0  # scatters the start this far
    iterations: int = 1000


WARM = Strategy(mu=1e-6, push=1e-5, reset_share=1.0)
ADAPTIVE, MONOTONE = Strategy(), Strategy(adaptive=False, reset_share=1.0)
# Where a local method ends depends on its path. Each attempt takes another, until one is verified.
ATTEMPTS = (
    Attempt(ADAPTIVE),
    Attempt(MONOTONE, substitutes=False),
    Attempt(MONOTONE, radius=0.1),
    Attempt(ADAPTIVE, radius=1.0),
    Attempt(MONOTONE, radius=1.0, iterations=3000),
    Attempt(ADAPTIVE, substitutes=False, radius=2.0),
    Attempt(MONOTONE, radius=3.0),
    Attempt(ADAPTIVE, radius=10.0),
)
WARM_ATTEMPT = Attempt(WARM)
# After the second, an attempt starts only while iterations times entries are below this: a few seconds.
RETRY_WORK = 5e7
# A saddle point is left by this share of its size: enough for the curvature to tell.
SADDLE_RADIUS, MOST_SADDLES = 1e-2, 3
# A point this near to optimal is reported as inaccurate, whatever ended its run.
INACCURATE = 1e-4
# A run that fails this far out was diverging, and only the barrier's damping or rounding held it back.
FAR_OUT = 1e12
FAILURES = {
    Ending.STALLED: (Status.INACCURATE, "the steps no longer make progress"),
    Ending.BROKE_DOWN: (Status.NUMERICAL_ERROR, "the Newton system has no finite solution"),
    Ending.EXHAUSTED: (Status.ITERATION_LIMIT, "no attempt converged within its iterations"),
}


class Outcome(NamedTuple):
    point: CheckedPoint
    ending: Ending

    @property
    def rank(self) -> tuple[float, ...]:
        """Less is better."""
        point = self.point
        if point.status:
            return (0.0, point.objective)
        if math.isnan(point.objective + point.residuals.primal):
            return (math.inf,)
        return ranking(point.error, point.residuals.primal, point.objective)


@np.errstate(all="ignore")
def solve_nonlinear(
    problem: NonlinearProgram | QuadraticProgram,
    options: Options,
    monitor: Monitor,
    start: Start | None = None,
    attempts: Sequence[Attempt] = ATTEMPTS,
    warm_attempt: Attempt = WARM_ATTEMPT,
) -> Result:
    """A start with multipliers gets `warm_attempt` first. A study may choose its own attempts."""
    return _Solve(problem, options, monitor).run(start, attempts, warm_attempt)


class _Solve:
    def __init__(
        self, problem: NonlinearProgram | QuadraticProgram, options: Options, monitor: Monitor
    ) -> None:
        self._problem, self._options, self._monitor = problem, options, monitor
        bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
        self._data = SmoothData(evaluator_for(problem), -1.0 if problem.maximize else 1.0, *bounds)
        self._plain = ScaledProblem(self._data)
        self._random: np.random.Generator | None = None
        self._method: BarrierMethod | None = None
        self._outcomes: list[Outcome] = []
        monitor.lap("derivatives")

    def run(self, start: Start | None, attempts: Sequence[Attempt], warm_attempt: Attempt) -> Result:
        problem, sense = self._problem, self._data.sense
        if start is None:
            origin = np.zeros(len(problem.lower))
            x = problem.start if isinstance(problem, NonlinearProgram) else origin
            start = Start(x, np.zeros(len(problem.row_lower)), origin)
        x = np.minimum(np.maximum(start.x, problem.lower), problem.upper)
        first, warm = Estimate(x, sense * start.y, sense * start.z), start.y.any() or start.z.any()
        try:
            self._monitor.stop.check()
            if (warm or self._plain.n == 0) and self._is_optimal(first):
                return self._result(self._checked, Status.OPTIMAL)
            if self._plain.n == 0 and self._plain.is_defined(x[:0]):
                return self._conclude(Outcome(self._checked, Ending.INFEASIBLE))
            if not (warm and self._attempt(warm_attempt, x, first)):
                self._try_attempts(attempts, x)
        except Stopped as stopped:
            self._outcomes.append(
                Outcome(self._check(self._method.best() if self._method else first), Ending.STALLED)
            )
            return self._result(self._best().point, stopped.status)
        if not self._outcomes:
            names = diagnosis.undefined_functions(self._data, x, problem.row_names) or "a function"
            message = f"undefined at the start, and at every point tried near it: {names}"
            return self._result(self._check(first), Status.NUMERICAL_ERROR, message)
        return self._conclude(self._best())

    def _try_attempts(self, attempts: Sequence[Attempt], x: Floats) -> None:
        plain = self._plain
        entries = plain.n + plain.m + plain.jacobian_pattern.nnz
        entries += plain.hessian_pattern.nnz if plain.hessian_pattern else 0
        for number, attempt in enumerate(attempts):
            if number > 1 and self._monitor.iterations * entries > RETRY_WORK:
                return
            if self._attempt(attempt, self._scattered(x, attempt.radius)):
                self._leave_saddles(attempt)
                return
            if not self._outcomes:
                return

    def _attempt(self, attempt: Attempt, x: Floats, warm: Estimate | None = None) -> bool:
        """Returns whether it ended at a verified point."""
        if self._run(attempt, x, warm) is not Ending.STALLED:
            return bool(self._outcomes and self._outcomes[-1].point.status)
        # Scales taken at a poor start can be far off; those at the point reached may get it further.
        point = self._outcomes[-1].point
        if point.error < 1:
            self._run(attempt._replace(strategy=WARM), point.x, Estimate(point.x, point.y, point.z))
        return bool(self._outcomes[-1].point.status)

    def _run(self, attempt: Attempt, whole_x: Floats, warm: Estimate | None = None) -> Ending | None:
        """None if there is no point near x to start from."""
        x = defined_start(self._plain, whole_x[self._plain.columns], attempt.strategy.push)
        if x is None:
            return None
        scaled, whole_x = self._plain, whole_x.copy()
        whole_x[scaled.columns] = x
        if attempt.substitutes and self._options.presolve:
            definitions = find_definitions(self._data, whole_x)
            if 0 < len(definitions.rows) < scaled.n:
                scaled = ScaledProblem(self._data, definitions)
                if not scaled.is_defined(whole_x[scaled.columns]):
                    scaled = self._plain
        x = whole_x[scaled.columns]
        scaled.scale_at(x)
        self._method = method = BarrierMethod(scaled, x, attempt.strategy, self._options, self._monitor)
        if warm is not None:
            method.set_multipliers(*scaled.reduce(warm)[1:])
        self._monitor.lap("analyse")
        ending = method.run(self._is_optimal, self._options.iteration_limit or attempt.iterations)
        if ending is Ending.ACCEPTED:
            self._outcomes.append(Outcome(self._checked, ending))
            method.sharpen(self._keep_if_optimal)
            return ending
        if ending in (Ending.INFEASIBLE, Ending.DIVERGED):
            self._outcomes.append(Outcome(self._check(method.current()), ending))
        best = self._check(method.best())
        if ending in FAILURES or best.feasible or best.error < INACCURATE:
            self._outcomes.append(Outcome(best, ending if ending in FAILURES else Ending.STALLED))
        return ending

    def _leave_saddles(self, attempt: Attempt) -> None:
        """A symmetric start can lead straight to a saddle or a maximum, where first-order conditions hold."""
        for _ in range(MOST_SADDLES):
            found = self._best().point
            if self._method is None or not self._method.may_be_at_saddle():
                return
            earlier, lower = len(self._outcomes), found.objective - INACCURATE * (1 + abs(found.objective))
            self._run(attempt._replace(strategy=MONOTONE), self._scattered(found.x, SADDLE_RADIUS))
            later = self._outcomes[earlier:]
            if not (
                better := [each for each in later if each.point.feasible and each.point.objective < lower]
            ):
                return
            self._outcomes = better  # the saddle passed the check, so it would outrank any that did not
            if not self._best().point.status:
                return

    def _scattered(self, x: Floats, radius: float) -> Floats:
        if radius == 0:
            return x
        self._random = self._random or np.random.default_rng(0)
        return scattered(x, self._data.lower, self._data.upper, radius, self._random)

    def _check(self, estimate: Estimate) -> CheckedPoint:
        self._monitor.lap("iterate")
        checked = check_local(self._data, estimate, self._options.tolerance)
        self._monitor.lap("verify")
        return checked

    def _is_optimal(self, estimate: Estimate) -> bool:
        self._checked = self._check(estimate)
        return self._checked.status is not None

    def _keep_if_optimal(self, estimate: Estimate) -> None:
        if self._is_optimal(estimate):
            self._outcomes[-1] = Outcome(self._checked, Ending.ACCEPTED)

    def _best(self) -> Outcome:
        return min(self._outcomes, key=lambda outcome: outcome.rank)

    def _conclude(self, outcome: Outcome) -> Result:
        point, ending = outcome
        if point.status:
            return self._result(point, point.status)
        if ending is Ending.DIVERGED or (point.feasible and abs(point.x).max(initial=0) > FAR_OUT):
            reached = diagnosis.largest_variable(point.x, self._problem.column_names)
            return self._result(point, Status.DIVERGING, f"the problem may be unbounded: {reached}")
        if ending is Ending.INFEASIBLE and not point.feasible:
            rows = diagnosis.most_violated(self._data, point.x, self._problem.row_names)
            message = f"no nearby point violates the rows less; most violated: {rows}"
            return self._result(point, Status.LOCALLY_INFEASIBLE, message)
        if point.error < INACCURATE or ending not in FAILURES:
            ending = Ending.STALLED
        return self._result(point, *FAILURES[ending])

    def _result(self, point: CheckedPoint, status: Status, message: str = "") -> Result:
        sense, seconds = self._data.sense, self._monitor.seconds()
        return Result(
            status=point.status or status,
            objective=sense * point.objective,
            x=point.x,
            y=sense * point.y,
            z=sense * point.z,
            iterations=self._monitor.iterations,
            residuals=point.residuals,
            method="barrier",
            local=True,
            message=message,
            statistics=self._method.newton.system.statistics(seconds)
            if self._method
            else Statistics(seconds=seconds),
        )
