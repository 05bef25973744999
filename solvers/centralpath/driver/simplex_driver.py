"""Finds an optimal vertex of a linear program, by the simplex method or by crossover."""

from dataclasses import replace

import numpy as np

from centralpath.driver.certificates import ConvexVerifier
from centralpath.driver.convex_driver import ConvexDriver, verified_result
from centralpath.driver.fallbacks import SIMPLEX_ATTEMPTS
from centralpath.driver.results import with_totals
from centralpath.driver.task import Task
from centralpath.methods.simplex.form import ComputationalForm
from centralpath.methods.simplex.solver import SimplexSolver, SimplexTermination
from centralpath.methods.simplex.tables import basis_tables, sensitivity_ranges
from centralpath.model.quadratic import minimization_data
from centralpath.model.result import Result, Statistics, Status
from centralpath.model.start import BasisStart, Start
from centralpath.model.stop import Stopped
from centralpath.verify.point import Tolerances

# The caller's tolerance is clipped to this range. Rounding prevents a tighter one, and a looser one saves no
# time.
MIN_SIMPLEX_TOLERANCE, MAX_SIMPLEX_TOLERANCE = 1e-10, 1e-8
INTERIOR_PROOF_NOTE = " (the certificate is from the interior-point method, as the basis was inaccurate)"


@np.errstate(all="ignore")
def solve(task: Task) -> Result:
    problem, sense, options, monitor = task.problem.quadratic, task.problem.sense, task.options, task.monitor
    assert problem is not None
    verifier = ConvexVerifier(minimization_data(problem), Tolerances.of(options), monitor)
    simplex = SimplexSolver(ComputationalForm(verifier.data), sense, monitor)
    verifier.postsolve = simplex.form
    tolerance = min(max(options.tolerance, MIN_SIMPLEX_TOLERANCE), MAX_SIMPLEX_TOLERANCE)
    monitor.lap("scale")
    tables, stop_status, note = {}, None, ""
    try:
        monitor.stop.check()
        simplex.set_tolerances(tolerance, SIMPLEX_ATTEMPTS[0].min_pivot)
        _set_start(simplex, task.start, sense)
        rejected = _run_attempts(simplex, verifier, tolerance)
        interior = ConvexDriver(verifier, sense, options)
        if rejected in (SimplexTermination.INFEASIBLE, SimplexTermination.UNBOUNDED):
            monitor.fallbacks.append("interior-point")
            interior.run()
            note = INTERIOR_PROOF_NOTE if verifier.proof else ""
        elif options.minimal_conflict:
            interior.minimize_conflict()
        if rejected is not None:
            stop_status = Status.INACCURATE if verifier.best else Status.NUMERICAL_ERROR
        elif verifier.proof is None:
            ranges = sensitivity_ranges(simplex, problem) if options.ranging else None
            tables = basis_tables(simplex, problem, ranges)
            monitor.lap("tables")
    except Stopped as stopped:
        stop_status, verifier.postsolve = stopped.status, simplex.form
        verifier.check_point(*simplex.point())
    nonzeros = simplex.basis.nonzeros, simplex.basis.factor_nonzeros
    statistics = Statistics("basis", "markowitz", "lu", 1, *nonzeros)
    result = verified_result(task, verifier, stop_status, statistics)
    return replace(result, tables=tables, message=result.message + note)


def crossover(task: Task, interior: Result) -> Result:
    """Move from another method's solution to a vertex."""
    is_near = interior.status is Status.INACCURATE and np.isfinite(interior.objective)
    if interior.status is not Status.OPTIMAL and not is_near:
        return interior
    with task.monitor.phase("crossover"):
        vertex = solve(task._replace(start=Start(interior.x, interior.y, interior.z)))
    statistics = with_totals(interior.statistics, task.monitor)
    if vertex.status is Status.OPTIMAL or vertex.certificate is not None:
        return replace(vertex, method=interior.method, statistics=statistics)
    was_stopped = vertex.status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.CANCELLED)
    return replace(
        interior,
        status=vertex.status if was_stopped else Status.INACCURATE,
        message=f"crossover did not finish, so the point is the interior one, which is {interior.status}; "
        "try method 'simplex', or solve without crossover",
        iterations=task.monitor.iterations,
        statistics=statistics,
    )


def _set_start(simplex: SimplexSolver, start: Start | None, sense: float) -> None:
    if start is None:
        simplex.start_cold()
    elif isinstance(start, BasisStart):
        status = np.concatenate([start.column_status, start.row_status])
        # A variable that was fixed may now have two bounds. The sign of its multiplier selects one.
        multiplier = np.where(status == "fixed", sense * np.concatenate([start.z, start.y]), np.nan)
        at_lower, at_upper = (status == "lower") | (multiplier >= 0), (status == "upper") | (multiplier < 0)
        simplex.start_from_basis(status == "basic", at_lower, at_upper)
    else:
        simplex.crossover(start.x, sense * start.y, sense * start.z)


def _run_attempts(
    simplex: SimplexSolver, verifier: ConvexVerifier, tolerance: float
) -> SimplexTermination | None:
    """None if the verifier accepts an attempt. Otherwise the way in which the first attempt ended."""
    rejected: list[SimplexTermination] = []
    for attempt in SIMPLEX_ATTEMPTS:
        if rejected:
            verifier.monitor.fallbacks.append(attempt.name)
        simplex.set_tolerances(attempt.tolerance_factor * tolerance, attempt.min_pivot, attempt.rounding)
        if _is_verified(termination := simplex.run(), simplex, verifier):
            return None
        rejected.append(termination)
    return rejected[0]


def _is_verified(termination: SimplexTermination, simplex: SimplexSolver, verifier: ConvexVerifier) -> bool:
    if termination is SimplexTermination.INFEASIBLE and verifier.check_farkas(simplex.dual_ray):
        return True
    if termination is SimplexTermination.UNBOUNDED and verifier.check_feasible(*simplex.point()).feasible:
        verifier.check_ray(simplex.primal_ray)
        return verifier.proof is not None
    point = verifier.check_point(*simplex.point())
    if termination is SimplexTermination.OPTIMAL and point.status is Status.OPTIMAL:
        verifier.best = point  # the basis tables describe this point
        return True
    return False
