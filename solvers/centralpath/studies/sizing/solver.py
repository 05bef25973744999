"""Solves a sizing study for minimum area. If that fails, finds how far the delay limits must be relaxed."""

import math
from dataclasses import replace

import numpy as np

from centralpath.derivatives import evaluator_for
from centralpath.driver.dispatch import dispatch
from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.result import Result, Status, make_result
from centralpath.model.smooth import SmoothData
from centralpath.model.study import StudyStart
from centralpath.studies.sizing.circuit import Circuit
from centralpath.studies.sizing.data import Sizing
from centralpath.studies.sizing.program import SizingProgram
from centralpath.studies.sizing.tables import explain_bottleneck, explain_delays, with_sizing_tables
from centralpath.verify.convex import check_convex_infeasible

# A feasible problem nearly always converges within this many iterations. After them, feasibility is tested.
FIRST_SOLVE_ITERATIONS = 80


def solve(study: Sizing, options: Options, monitor: Monitor, previous: StudyStart | None) -> Result:
    circuit = Circuit(study)
    # 1. Test whether the minimum widths fit the bottlenecks.
    if (overfull := circuit.members @ study.min_width > circuit.max_total_width).any():
        program = SizingProgram(circuit, study.min_width)
        problem = program.min_area()
        y = np.append(np.zeros(len(problem.row_lower) - len(overfull)), -1.0 * overfull)
        if infeasible := _infeasible_result(problem, problem.start, y):
            return explain_bottleneck(circuit, infeasible)

    # 2. Minimise the area, with a limit on iterations.
    program = SizingProgram(circuit, np.sqrt(study.min_width * study.max_width))
    problem = program.min_area()
    point = previous and previous.start_for(len(problem.row_lower), len(problem.lower))
    monitor.lap("model")
    with monitor.subproblem(lambda area: area * program.area_unit, FIRST_SOLVE_ITERATIONS):
        result = dispatch(problem, options, monitor, point and program.scale_start(point))
    if result.status is Status.OPTIMAL or monitor.has_reached_limit():
        return with_sizing_tables(circuit, program, result)

    # 3. Minimise the delays. This either proves infeasibility or gives better reference widths.
    with monitor.subproblem(lambda _: math.nan):
        fastest = dispatch(program.min_stretch(), options, monitor, None)
    if infeasible := _infeasible_result(problem, *program.without_stretch(fastest)):
        return explain_delays(circuit, program, fastest, replace(infeasible, statistics=fastest.statistics))
    if fastest.status is Status.OPTIMAL:
        program = SizingProgram(circuit, program.widths(fastest.x))
    with monitor.subproblem(lambda area: area * program.area_unit):
        return with_sizing_tables(circuit, program, dispatch(program.min_area(), options, monitor, None))


def _infeasible_result(problem: NonlinearProgram, x: Floats, y: Floats) -> Result | None:
    """Return an infeasible result if `x` and `y` are verified as a certificate, or else None."""
    if (proof := check_convex_infeasible(SmoothData.of(problem, evaluator_for(problem)), x, y)) is None:
        return None
    fields = {"objective": math.inf, "certificate": proof.certificate, "method": "barrier"}
    return make_result(proof.status, len(y), len(x), **fields)
