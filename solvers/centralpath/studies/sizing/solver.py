"""Solves a sizing study for minimum area. If that fails, finds how far the delay limits must be relaxed."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from centralpath.derivatives import evaluator_for
from centralpath.driver.dispatch import dispatch
from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.result import Result, Status, make_result
from centralpath.model.smooth import SmoothData
from centralpath.model.start import Start
from centralpath.model.study import StudyStart
from centralpath.studies.sizing.circuit import Circuit
from centralpath.studies.sizing.data import Sizing
from centralpath.studies.sizing.program import SizingProgram
from centralpath.studies.sizing.tables import explain_bottleneck, explain_delays, with_sizing_tables
from centralpath.studies.verdicts import Answer, best_answer, derived_options
from centralpath.verify.convex import check_convex_infeasible
from centralpath.verify.sizing import LimitMultipliers, Wires, check_limits, check_widths

# A feasible problem nearly always converges within this many iterations. After them, feasibility is tested.
FIRST_SOLVE_ITERATIONS = 80
# A refinement reduces the limits by this multiple of the last relative violation.
MARGIN_FACTOR = 2.0
ADVICE = "the limits may be just on the edge of feasibility, so relax them slightly, or raise the tolerances"


@np.errstate(all="ignore")
def solve(study: Sizing, options: Options, monitor: Monitor, previous: StudyStart | None) -> Result:
    return SizingSolver(study, options, monitor).run(previous)


class SizingSolver:
    def __init__(self, study: Sizing, options: Options, monitor: Monitor) -> None:
        self._study, self._options, self._monitor = study, options, monitor
        self._circuit = circuit = Circuit(study)
        self._wires = Wires(
            study.segments or (),
            circuit.parent,
            study.length,
            circuit.resistance,
            circuit.capacitance,
            circuit.fixed_capacitance,
            study.driver_resistance,
            study.gate_delay,
            study.min_width,
            study.max_width,
            study.max_delay,
            [bottleneck.name for bottleneck in study.bottlenecks],
            circuit.members,
            circuit.max_total_width,
        )

    def run(self, previous: StudyStart | None) -> Result:
        study, circuit, monitor = self._study, self._circuit, self._monitor
        # 1. Test whether the minimum widths fit the bottlenecks.
        program = SizingProgram(circuit, np.sqrt(study.min_width * study.max_width))
        if (overfull := circuit.members @ study.min_width > circuit.max_total_width).any():
            multipliers = LimitMultipliers(0 * study.length, overfull / circuit.max_total_width)
            if infeasible := self._infeasible_result(program, study.min_width, multipliers):
                return explain_bottleneck(circuit, infeasible)

        # 2. Minimise the area, with a limit on iterations.
        problem = program.min_area()
        point = previous and previous.start_for(len(problem.row_lower), len(problem.lower))
        monitor.lap("model")
        with monitor.subproblem(iterations=FIRST_SOLVE_ITERATIONS):
            first = self._minimize_area(program, problem, point, tightenings=1)

        # 3. If that fails, minimise the delays. This proves infeasibility or gives better reference widths.
        if not (first[0].status is Status.OPTIMAL or first[1].status or monitor.has_reached_limit()):
            with monitor.subproblem(lambda _: math.nan):
                fastest = dispatch(program.min_stretch(), derived_options(self._options), monitor, None)
            widths = program.widths(fastest.x)
            if infeasible := self._infeasible_result(program, widths, program.stretch_multipliers(fastest)):
                infeasible = replace(infeasible, statistics=fastest.statistics)
                return explain_delays(circuit, program, fastest, infeasible)
            if fastest.status is Status.OPTIMAL:
                program = SizingProgram(circuit, widths)
            first = self._minimize_area(program, program.min_area(), None, tightenings=1)
        return best_answer(self._refinements(first), monitor, ADVICE)

    def _refinements(self, answer: Answer) -> Iterator[Answer]:
        """Yield the answer, and then solve again from the last one, with a margin against its violations."""
        margin, options = 0.0, self._options
        for tightenings in count(3, 2):
            yield answer
            result, checked = answer
            if result.status is not Status.OPTIMAL:
                return
            program = SizingProgram(self._circuit, result.tables["segment"]["width"])
            # The violations of a solve are about proportional to its tolerance.
            margin += MARGIN_FACTOR * min(checked.residuals.primal, options.tolerance)
            old, new = (derived_options(options, each).tolerance for each in (tightenings - 2, tightenings))
            margin *= new / old
            start = Start(result.x, result.y, result.z)
            answer = self._minimize_area(program, program.min_area(margin), start, tightenings)

    def _minimize_area(
        self, program: SizingProgram, problem: NonlinearProgram, start: Start | None, tightenings: int
    ) -> Answer:
        """Solve and check. The start and the result are in the caller's units."""
        monitor, options = self._monitor, derived_options(self._options, tightenings)
        with monitor.subproblem(lambda area: area * program.area_unit):
            result = dispatch(problem, options, monitor, start and program.scale_start(start))
        sensitivities = program.sensitivities(result, program.area_unit)
        multipliers = LimitMultipliers(-sensitivities.max_delay, -sensitivities.bottleneck)
        checked = check_widths(self._wires, program.widths(result.x), multipliers, self._options)
        monitor.lap("verify")
        return with_sizing_tables(self._circuit, program, result), checked

    def _infeasible_result(
        self, program: SizingProgram, widths: Floats, multipliers: LimitMultipliers
    ) -> Result | None:
        """Return an infeasible result if the multipliers prove it, with a certificate for `min_area`."""
        if not check_limits(self._wires, widths, multipliers):
            return None
        problem, (x, y) = program.min_area(), program.certificate(widths, multipliers)
        if (proof := check_convex_infeasible(SmoothData.of(problem, evaluator_for(problem)), x, y)) is None:
            return None
        fields = {"objective": math.inf, "certificate": proof.certificate, "method": "barrier"}
        return make_result(proof.status, len(y), len(x), **fields)
