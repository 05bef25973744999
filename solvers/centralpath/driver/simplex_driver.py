"""Finding an optimal vertex of a linear program: by the simplex method, or by crossover."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from centralpath.derivatives import as_quadratic
from centralpath.driver.certificates import Evidence
from centralpath.driver.convex import result_from
from centralpath.driver.fallbacks import Search
from centralpath.driver.kkt_cache import AnalysedSystem
from centralpath.methods.simplex.form import Form
from centralpath.methods.simplex.solver import Ending, Simplex
from centralpath.methods.simplex.tables import basis_tables, ranges_of
from centralpath.model.errors import InputError
from centralpath.model.monitor import Monitor
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram, minimisation_data
from centralpath.model.result import Result, Statistics, Status
from centralpath.model.start import BasisStart, Start
from centralpath.model.stop import Stopped

# The pivots' tolerance follows the caller's between these: rounding defeats less, and more saves nothing.
TOLERANCES = (1e-10, 1e-8)
# While verification refuses, the method goes on from its basis with the next of these: a multiple of that
# tolerance, and the least pivot. The last is for a problem that is feasible only to within rounding.
RETRIES = ((1.0, 1e-8), (1e-2, 1e-10), (1e-4, 1e-12), (100.0, 1e-9))
SECOND_PROOF_MESSAGE = "the proof is from the interior method, since rounding spoilt that of the last basis"

Solve = Callable[[QuadraticProgram | NonlinearProgram, Options, Monitor, Start | None], Result]


@np.errstate(all="ignore")
def solve_simplex(
    problem: QuadraticProgram, options: Options, monitor: Monitor, start: Start | None
) -> Result:
    sense, data = -1.0 if problem.maximize else 1.0, minimisation_data(problem)
    simplex = Simplex(Form(data), sense, monitor)
    evidence = Evidence(data, options.tolerance, monitor)
    tolerance = min(max(options.tolerance, TOLERANCES[0]), TOLERANCES[1])
    monitor.lap("scale")
    tables, ending, message = {}, None, ""
    try:
        monitor.stop.check()
        simplex.set_tolerances(tolerance, RETRIES[0][1])
        _begin(simplex, start, sense)
        belief = _pivot(simplex, evidence, tolerance)
        search = Search(data, sense, options, monitor, AnalysedSystem())
        search.evidence = evidence
        if belief in (Ending.FARKAS, Ending.RAY):
            search.run(None)
            message = SECOND_PROOF_MESSAGE if evidence.proof else ""
        elif options.minimal_conflict:
            search.shorten_proof()
        if belief is not None:
            ending = Status.INACCURATE if evidence.best else Status.NUMERICAL_ERROR
        elif evidence.proof is None:
            tables = basis_tables(simplex, problem, ranges_of(simplex, problem) if options.ranging else None)
            monitor.lap("tables")
    except Stopped as stopped:
        ending = stopped.status
        evidence.offer_point(simplex.form, *simplex.point())
    statistics = Statistics(
        system="basis",
        ordering="markowitz",
        kernel="lu",
        matrix_nonzeros=simplex.basis.nonzeros,
        factor_nonzeros=simplex.basis.factor_nonzeros,
        seconds=monitor.seconds(),
    )
    result = result_from(evidence, sense, ending, monitor.iterations, statistics)
    return replace(result, method="simplex", tables=tables, message=message or result.message)


def solve_and_cross_over(
    solve: Solve,
    problem: QuadraticProgram | NonlinearProgram,
    options: Options,
    monitor: Monitor,
    start: Start | None,
) -> Result:
    """Solve as the other options say, and move from that solution to a vertex."""
    linear = problem if isinstance(problem, QuadraticProgram) else as_quadratic(problem)
    if linear is None or (linear.Q is not None and linear.Q.nnz):
        name = "crossover" if options.crossover else "ranging"
        raise InputError(f"{name} needs a linear program, since no other need have an optimal vertex")
    interior = solve(problem, replace(options, crossover=False, ranging=False), monitor, start)
    is_near = interior.status is Status.INACCURATE and np.isfinite(interior.objective)
    if interior.status is not Status.OPTIMAL and not is_near:
        return interior
    with monitor.phase("crossover"):
        vertex = solve_simplex(linear, options, monitor, Start(interior.x, interior.y, interior.z))
    statistics = replace(interior.statistics, seconds=monitor.seconds())
    if vertex.status is Status.OPTIMAL or vertex.certificate is not None:
        return replace(vertex, method=interior.method, statistics=statistics)
    was_stopped = vertex.status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.CANCELLED)
    return replace(
        interior,
        status=vertex.status if was_stopped else Status.INACCURATE,
        message=f"crossover did not finish; the point is the interior one, which is {interior.status}",
        iterations=monitor.iterations,
        statistics=statistics,
    )


def _begin(simplex: Simplex, start: Start | None, sense: float) -> None:
    if start is None:
        simplex.start_cold()
    elif isinstance(start, BasisStart):
        status = np.concatenate([start.column_status, start.row_status])
        # Bounds that were equal may have parted, and then the multiplier says which of them holds.
        pressed = np.where(status == "fixed", sense * np.concatenate([start.z, start.y]), np.nan)
        at_lower, at_upper = (status == "lower") | (pressed >= 0), (status == "upper") | (pressed < 0)
        simplex.start_from_basis(status == "basic", at_lower, at_upper)
    else:
        simplex.cross_over(start.x, sense * start.y, sense * start.z)


def _pivot(simplex: Simplex, evidence: Evidence, tolerance: float) -> Ending | None:
    """None once verification accepts an ending; otherwise the first that it refused."""
    refused = []
    for multiple, least_pivot in RETRIES:
        simplex.set_tolerances(multiple * tolerance, least_pivot)
        if _is_accepted(ending := simplex.run(), simplex, evidence):
            return None
        refused.append(ending)
    return refused[0]


def _is_accepted(ending: Ending, simplex: Simplex, evidence: Evidence) -> bool:
    form = simplex.form
    if ending is Ending.FARKAS and evidence.offer_farkas(form, simplex.basis.ray[form.n :]):
        return True
    if ending is Ending.RAY and evidence.offer_feasible(form, *simplex.point()):
        evidence.offer_ray(form, simplex.ray)
        return evidence.proof is not None
    point = evidence.offer_point(form, *simplex.point())
    if ending is Ending.OPTIMUM and point.status is Status.OPTIMAL:
        evidence.best = point  # the tables describe this one
        return True
    return False
