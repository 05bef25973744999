"""The solves of a sizing study: the least area, and, if that fails, how far the limits are out of reach."""

import math
from dataclasses import replace

import numpy as np

from centralpath.derivatives import evaluator_for
from centralpath.driver.dispatch import dispatch
from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.result import Result, Status
from centralpath.model.smooth import SmoothData
from centralpath.model.study import Previous
from centralpath.studies.sizing import tables as report
from centralpath.studies.sizing.circuit import Circuit
from centralpath.studies.sizing.data import Sizing
from centralpath.studies.sizing.program import Program
from centralpath.verify.convex import check_convex_infeasible

# Limits that can be met nearly always are in this many iterations. After them, ask whether they can.
HOPEFUL_ITERATIONS = 80


def solve(study: Sizing, options: Options, monitor: Monitor, previous: Previous | None) -> Result:
    circuit = Circuit(study)
    if (overfull := circuit.members @ study.min_width > circuit.room).any():
        program = Program(circuit, study.min_width)
        problem = program.least_area()
        y = np.append(np.zeros(len(problem.row_lower) - len(overfull)), -1.0 * overfull)
        if infeasible := _proved_infeasible(problem, problem.start, y):
            return report.overfull(circuit, infeasible)

    program = Program(circuit, np.sqrt(study.min_width * study.max_width))
    problem = program.least_area()
    point = previous and previous.start_for(len(problem.row_lower), len(problem.lower))
    monitor.lap("model")
    with monitor.part(lambda area: area * program.area_unit, HOPEFUL_ITERATIONS):
        result = dispatch(problem, options, monitor, point and program.start_from(point))
    if result.status is Status.OPTIMAL or monitor.is_spent():
        return report.sized(circuit, program, result)

    with monitor.part(lambda _: math.nan):
        fastest = dispatch(program.least_stretch(), options, monitor, None)
    if infeasible := _proved_infeasible(problem, *program.without_stretch(fastest)):
        return report.too_slow(circuit, program, fastest, replace(infeasible, statistics=fastest.statistics))
    if fastest.status is Status.OPTIMAL:
        program = Program(circuit, program.widths(fastest.x))
    with monitor.part(lambda area: area * program.area_unit):
        return report.sized(circuit, program, dispatch(program.least_area(), options, monitor, None))


def _proved_infeasible(problem: NonlinearProgram, x: Floats, y: Floats) -> Result | None:
    bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
    proof = check_convex_infeasible(SmoothData(evaluator_for(problem), 1.0, *bounds), x, y)
    return proof and Result(
        status=proof.status,
        objective=math.inf,
        x=np.full(len(x), np.nan),
        y=np.full(len(y), np.nan),
        z=np.full(len(x), np.nan),
        iterations=0,
        certificate=proof.certificate,
        method="barrier",
    )
