"""A linear or convex quadratic program on its way through Mehrotra's method."""

import math

import numpy as np

from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.system import KktSystem
from centralpath.methods.mehrotra._iterate import Iterate
from centralpath.methods.mehrotra.newton import NewtonSolver
from centralpath.methods.mehrotra.predictor_corrector import PredictorCorrector
from centralpath.methods.mehrotra.start import least_squares_start
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram, minimisation_data
from centralpath.model.result import Result, Statistics, Status
from centralpath.model.stop import Stopped
from centralpath.presolve.scaling import Scaling
from centralpath.verify.quadratic import check_point, gap_scale


@np.errstate(all="ignore")
def solve_convex(problem: QuadraticProgram, options: Options, monitor: Monitor) -> Result:
    data, sense = minimisation_data(problem), -1.0 if problem.maximize else 1.0
    scaling = Scaling(data)
    scaled = scaling.scaled
    monitor.lap("scale")
    matrix = KktMatrix(scaled.Q, scaled.A)
    point = Iterate(scaled, matrix, np.concatenate([scaling.factors[1], 1 / scaling.factors[0]]))
    status, step, statistics = Status.INACCURATE, 0.0, None
    try:
        system = KktSystem(matrix, ~point.equation, options, monitor.stop)
        statistics = system.statistics
        monitor.lap("analyse")
        newton = NewtonSolver(system, point, options.tolerance, monitor)
        least_squares_start(scaled, point, newton)
        stepper = PredictorCorrector(point, newton, scaled.Q.nnz > 0)
        for _ in range(150):
            point.measure()
            objective = point.primal_objective + scaled.offset
            size = gap_scale(objective - data.offset, data.offset, options.tolerance)
            gap = abs(point.primal_objective - point.dual_objective) / size
            monitor.report(sense * objective, point.primal_error, point.dual_error, gap, point.mu, step)
            if not math.isfinite(gap):
                break
            if max(point.primal_error, point.dual_error, gap) <= options.tolerance:
                found = scaling.undo_solution(point.x, point.y, point.signed_z[: point.n])
                if check_point(data, *found, options.tolerance).status:
                    break
            monitor.begin_iteration()
            step = stepper.step()
    except Stopped as stopped:
        status = stopped.status
    monitor.lap("iterate")
    found = scaling.undo_solution(point.x, point.y, point.signed_z[: point.n])
    best = check_point(data, *found, options.tolerance)
    return Result(
        status=best.status or status,
        objective=sense * best.objective,
        x=best.x,
        y=sense * best.y,
        z=sense * best.z,
        iterations=monitor.iterations,
        residuals=best.residuals,
        method="mehrotra",
        statistics=statistics(monitor.seconds()) if statistics else Statistics(seconds=monitor.seconds()),
    )
