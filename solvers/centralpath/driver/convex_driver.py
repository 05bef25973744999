"""Solves a linear or convex quadratic program with the primal-dual method and its fallbacks."""

import math
from dataclasses import replace

import numpy as np

from centralpath.driver import diagnosis
from centralpath.driver.auxiliary import (
    conflict_problem,
    feasibility_problem,
    projection_problem,
    ray_problem,
)
from centralpath.driver.certificates import ConvexVerifier
from centralpath.driver.convexity import mark_if_local
from centralpath.driver.fallbacks import CONVEX_ATTEMPTS, CONVEX_WARM_ATTEMPT, RAY_ATTEMPT, ConvexAttempt
from centralpath.driver.kkt_cache import KktCache
from centralpath.driver.preprocessing import Preprocessed, has_large_bounds, offsets_in
from centralpath.driver.registry import load
from centralpath.driver.results import build_result
from centralpath.driver.task import Task
from centralpath.methods.convex.homogeneous import Homogeneous
from centralpath.methods.convex.predictor_corrector import PredictorCorrector
from centralpath.methods.convex.solver import ConvexSolver, Stepper
from centralpath.model.arrays import Floats
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticData, minimization_data
from centralpath.model.result import Result, Statistics, Status
from centralpath.model.start import Start
from centralpath.model.stop import Stopped
from centralpath.verify.point import CheckedPoint, Tolerances

# Certificates are read from the solutions of auxiliary problems, so their zeros must be very accurate.
AUXILIARY_TOLERANCE = 1e-13
# A point with errors below the first is polished, by a projection that is solved to the second.
MAX_POLISHED_ERROR, PROJECTION_TOLERANCE = 1e-6, 1e-6
# An interior point leaves small weights on bounds outside the conflict. Another round removes those.
MAX_CONFLICT_ROUNDS = 3
OVERFLOW_MESSAGE = "the arithmetic overflowed; try the model in other units"
RAY_MESSAGE = (
    "an unbounded ray shows that there is no optimum, but feasibility could not be decided; "
    "look for a missing constraint, or solve without the objective"
)
AMBIGUOUS_MESSAGE = (
    "both a solution and an unbounded ray pass the check, so rounding decides whether there is an optimum; "
    "bound the variables, or look for coefficients that nearly cancel"
)
NOT_MINIMAL_MESSAGE = (
    "no point meets all the constraints, but the conflict could not be verified as minimal; "
    "correct or relax its constraints with the largest weights first"
)


@np.errstate(all="ignore")
def solve(task: Task, cache: KktCache | None = None) -> Result:
    """A `cache` carries the symbolic analysis over from an earlier solve."""
    problem, sense = task.problem.quadratic, task.problem.sense
    assert problem is not None
    verifier = ConvexVerifier(minimization_data(problem), Tolerances.of(task.options), task.monitor)
    driver, stop_status = ConvexDriver(verifier, sense, task.options, cache), None
    start = task.start if "start" in task.method.options else None
    try:
        driver.run(load(task.method.algorithm), start and Start(start.x, sense * start.y, sense * start.z))
    except Stopped as stopped:
        stop_status = stopped.status
    result = verified_result(task, verifier, stop_status, driver.statistics)
    return mark_if_local(result, problem, task.problem.convexity)


def verified_result(
    task: Task, verifier: ConvexVerifier, stop_status: Status | None, statistics: Statistics
) -> Result:
    """`stop_status` says why the method stopped early, if it did. A certificate takes precedence over it."""
    if (proof := verifier.proof) is not None:
        point = verifier.feasible if proof.status == Status.UNBOUNDED else None
        objective = task.problem.sense * (math.inf if point is None else -math.inf)
        fields: dict[str, object] = {"objective": objective, "certificate": proof.certificate}
        if point is None and task.options.minimal_conflict and not verifier.has_minimal_conflict:
            fields["message"] = NOT_MINIMAL_MESSAGE
        return build_result(task, proof.status, point, statistics, **fields)
    point = verifier.best
    verdict = point.status if point and verifier.ray is None else None
    status = stop_status or verdict or (Status.NUMERICAL_ERROR if point is None else Status.INACCURATE)
    message = OVERFLOW_MESSAGE if status is Status.NUMERICAL_ERROR else ""
    if verifier.ray is not None:
        message = AMBIGUOUS_MESSAGE if point and point.status else RAY_MESSAGE
    elif point is not None and status is Status.INACCURATE:
        message = diagnosis.failed_test(point, task.options, task.problem.stated.row_names)
    return build_result(task, status, point, statistics, message=message)


class ConvexDriver:
    """Makes attempts on `verifier.data`. The verifier keeps what they find."""

    def __init__(
        self, verifier: ConvexVerifier, sense: float, options: Options, cache: KktCache | None = None
    ) -> None:
        self._verifier, self._data, self._sense = verifier, verifier.data, sense
        self._options, self._monitor, self._cache = options, verifier.monitor, cache or KktCache()
        self._has_started = self._suspects_infeasibility = self._has_sought_feasibility = False
        self._polished: CheckedPoint | None = None
        self.statistics = Statistics()  # of the last system that was factored for the problem itself

    def run(self, stepper: type[Stepper] = PredictorCorrector, start: Start | None = None) -> None:
        data, verifier, options, monitor = self._data, self._verifier, self._options, self._monitor
        monitor.stop.check()

        # 1. Try the warm start, and then the attempts without it.
        is_finished = False
        if start is not None:
            self._begin(CONVEX_WARM_ATTEMPT.name)
            problem = Preprocessed(data, CONVEX_WARM_ATTEMPT, options, monitor)
            is_finished = self.attempt(problem, stepper, Start(*problem.scaling.apply(*start)))
        if not is_finished:
            self._run_attempts(data, stepper)

        # 2. With no verdict yet, decide feasibility without the objective.
        if not verifier.is_conclusive and verifier.feasible is None:
            self._seek_feasible_point(stepper)

        # 3. Still without one, look for an unbounded ray.
        if not verifier.is_conclusive and verifier.ray is None:
            self._begin(RAY_ATTEMPT.name)
            verifier.postsolve = problem = Preprocessed(data, RAY_ATTEMPT, options, monitor)
            if (ray := self._solve_auxiliary(ray_problem(problem.scaled))) is not None:
                verifier.check_ray(ray)

        if options.minimal_conflict:
            self.minimize_conflict()

    def _run_attempts(self, data: QuadraticData, stepper: type[Stepper], prefix: str = "") -> None:
        problem = None
        for attempt in CONVEX_ATTEMPTS:
            if attempt.max_bound < math.inf and not has_large_bounds(data, attempt.max_bound):
                continue
            if attempt.homogeneous and issubclass(stepper, Homogeneous):
                continue  # it would repeat the previous attempt
            nearest = self._verifier.nearest
            center = offsets_in(data, nearest.x) if attempt.recenter and nearest else None
            if attempt.recenter and center is None:
                continue
            self._begin(prefix + attempt.name)
            if problem is None or not attempt.homogeneous:  # a homogeneous one reuses the previous problem
                problem = Preprocessed(data, attempt, self._options, self._monitor, center)
            if self.attempt(problem, Homogeneous if attempt.homogeneous else stepper):
                return
            if self._polish(seeks_optimum=data is self._data):
                return
            if self._suspects_infeasibility and self._verifier.feasible is None:
                self._seek_feasible_point(stepper)
                if self._verifier.is_conclusive:
                    return

    def _seek_feasible_point(self, stepper: type[Stepper]) -> None:
        if not self._has_sought_feasibility:
            self._has_sought_feasibility = True
            self._run_attempts(feasibility_problem(self._data), stepper, prefix="feasibility-")

    def _polish(self, seeks_optimum: bool) -> bool:
        """Remove the last violations of a point that is nearly good enough. Returns whether it then is."""
        verifier = self._verifier
        point = verifier.best if seeks_optimum else verifier.nearest
        if point is None or point is self._polished or not point.violation.amount > 0:
            return False
        errors = point.residuals
        if max(errors.primal, seeks_optimum * max(errors.dual, errors.gap)) > MAX_POLISHED_ERROR:
            return False
        self._polished = point
        self._begin("polish")
        step = self._solve_auxiliary(projection_problem(self._data, point.x), PROJECTION_TOLERANCE)
        return step is not None and verifier.check_polished(point, step, seeks_optimum)

    def _begin(self, name: str) -> None:
        if self._has_started:
            self._monitor.fallbacks.append(name)
        self._has_started = True

    def attempt(self, problem: Preprocessed, stepper: type[Stepper], start: Start | None = None) -> bool:
        """Run the method once. Returns whether it found a solution or a certificate."""
        is_original = problem.data is self._data
        system = self._cache.system_for(problem.scaled, self._options, self._monitor)
        self._verifier.postsolve = problem
        solver = ConvexSolver(problem, system, self._verifier, self._options)
        try:
            is_finished = solver.solve(stepper, start, self._sense if is_original else math.nan)
            self._suspects_infeasibility = solver.suspects_infeasibility
            has_ray = is_original and self._verifier.ray is not None
            return is_finished or has_ray or self._verifier.proof is not None
        finally:
            if is_original and sum(problem.scaled.A.shape) > 0:
                self.statistics = solver.kkt.system.statistics()

    def _solve_auxiliary(self, data: QuadraticData, tolerance: float = AUXILIARY_TOLERANCE) -> Floats | None:
        options, monitor = replace(self._options, tolerance=tolerance), self._monitor
        verifier = ConvexVerifier(data, Tolerances(tolerance), monitor)
        problem = Preprocessed(data, ConvexAttempt("auxiliary"), options, monitor)
        ConvexDriver(verifier, math.nan, options).attempt(problem, PredictorCorrector)
        return verifier.best and verifier.best.x

    def minimize_conflict(self) -> None:
        """Reduce a certificate of infeasibility to an irreducible infeasible subset, if there is one."""
        verifier = self._verifier
        for round_ in range(MAX_CONFLICT_ROUNDS + 1):
            certificate = verifier.proof and verifier.proof.certificate
            if certificate is None or certificate.y is None or certificate.z is None:
                return
            if verifier.check_minimal(certificate.y, certificate.z) or round_ == MAX_CONFLICT_ROUNDS:
                return
            problem, to_y = conflict_problem(self._data, certificate.y, certificate.z)
            if (weights := self._solve_auxiliary(problem)) is not None:
                verifier.check_conflict(to_y, weights)
