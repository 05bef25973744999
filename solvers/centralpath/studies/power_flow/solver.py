"""Solves an optimal power flow. If that fails, solves the elastic program to find the cause."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from centralpath.driver import barrier_driver
from centralpath.driver.dispatch import dispatch
from centralpath.driver.fallbacks import BARRIER_ATTEMPTS, BarrierAttempt
from centralpath.driver.task import make_task
from centralpath.methods.nonlinear.settings import BarrierSettings
from centralpath.model.errors import InputError
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.result import DEFAULT_MESSAGES, Certificate, Residuals, Result, Status
from centralpath.model.start import Start
from centralpath.model.study import StudyStart
from centralpath.model.tables import Tables
from centralpath.studies.power_flow.blocks import BlockLayout, BlockPoint, BlockProgram
from centralpath.studies.power_flow.data import OptimalPowerFlow
from centralpath.studies.power_flow.diagnosis import describe_violations, diagnosis_tables
from centralpath.studies.power_flow.equations import PowerFlowFormulation
from centralpath.studies.power_flow.generators import GeneratorCosts
from centralpath.studies.power_flow.grid import make_grid
from centralpath.studies.power_flow.network import PowerNetwork
from centralpath.studies.power_flow.start import cold_start
from centralpath.studies.power_flow.tables import DEGREE, state_tables
from centralpath.studies.verdicts import Answer, best_answer, derived_options
from centralpath.verify.power_flow import check_dc_infeasible, check_dc_unbounded, check_operating_point

# Few cases need more iterations than these attempts allow. One that does is first tested for feasibility.
# An outage moves the solution a long way, so a warm start is pushed well inside its bounds.
OPF_WARM_START = BarrierAttempt(
    "warm-start", BarrierSettings(initial_mu=1e-2, slack_push=0.1), substitute=False, max_iterations=40
)
# A cold start overloads lines and has no multiplier estimates. So it uses large slacks, and multipliers as
# large as the gradient of the scaled cost.
OPF_COLD_START = BarrierAttempt(
    "cold-start", BarrierSettings(slack_push=10.0, initial_z=100.0), substitute=False, max_iterations=250
)
ALL_ATTEMPTS = (OPF_COLD_START, *BARRIER_ATTEMPTS)
FINAL_STATUSES = (Status.OPTIMAL, Status.UNBOUNDED, Status.TIME_LIMIT, Status.CANCELLED)
ADVICE = "look for branches of almost no impedance and limits that can barely be met, or raise the tolerances"
REMEDY = "Reduce the load, add supply or relax the limits there"
LOCAL_MESSAGES = {
    Status.LOCALLY_INFEASIBLE: "no dispatch was found within the limits; reduce the load or relax the limits",
    Status.DIVERGING: "the outputs grew without limit; give every generator finite limits",
}
PROOF_MESSAGES = {
    Status.INFEASIBLE: "no dispatch meets every limit; reduce the load or relax the limits",
    Status.UNBOUNDED: "the cost falls without limit; give every generator finite limits",
}


@np.errstate(all="ignore")
def solve(case: OptimalPowerFlow, options: Options, monitor: Monitor, previous: StudyStart | None) -> Result:
    if case.model == "ac" and options.method not in ("auto", "barrier"):
        raise InputError(f"method {options.method!r} applies to the DC model only; use 'barrier' for AC")
    return PowerFlowSolver(case, options, monitor).run(previous)


class PowerFlowSolver:
    def __init__(self, case: OptimalPowerFlow, options: Options, monitor: Monitor) -> None:
        self._options, self._monitor, self._is_ac = options, monitor, case.model == "ac"
        self._net = net = PowerNetwork(case)
        self._costs = GeneratorCosts(net)
        self._layout = BlockLayout(net, self._costs)
        self._program = PowerFlowFormulation(net, self._costs, elastic=False).program
        self._grid = make_grid(net, self._costs)
        self._cold: BlockPoint | None = None

    def run(self, previous: StudyStart | None) -> Result:
        """Try the warm start if there is one, then a cold start, and then diagnose the failure."""
        start = previous and previous.start_for(*self._layout.shape)
        warm = self._layout.split(start) if start else None
        if self._is_ac and self._net.stranded.any():
            return self._diagnose(None)
        if not self._is_ac:
            result = self._solve(self._program, warm, [])
        elif warm is None or not self._is_final(result := self._solve(self._program, warm, [])):
            if warm is not None:
                self._monitor.fallbacks.append(OPF_COLD_START.name)
            result = self._solve(self._program, None, [OPF_COLD_START])
        return self._verified(result) if self._is_final(result) else self._diagnose(result)

    def _is_final(self, result: Result) -> bool:
        return result.status in FINAL_STATUSES or self._monitor.iterations == self._options.iteration_limit

    def _solve(
        self,
        program: BlockProgram,
        point: BlockPoint | None,
        attempts: Sequence[BarrierAttempt],
        tightenings: int = 0,
    ) -> Result:
        """Solve from `point`, or from the cold start if it is None.

        If `attempts` is empty, only `OPF_WARM_START` is tried. The DC model ignores `attempts`.
        """
        # The program is in per unit and radians, so this tolerance is strict enough for both MW and degrees.
        absolute = self._options.feasibility_tolerance / max(self._net.base, 1 / DEGREE)
        absolute = absolute if program is self._program else math.inf
        options = derived_options(self._options, tightenings, absolute)
        with self._monitor.subproblem(program.objective):
            if self._is_ac:
                result = self._solve_ac(program, point, attempts, options, tightenings)
            else:
                self._monitor.lap("model")
                result = dispatch(program.problem, options, self._monitor, point and program.start_at(point))
        return replace(result, objective=program.objective(result.objective))

    def _solve_ac(
        self,
        program: BlockProgram,
        point: BlockPoint | None,
        attempts: Sequence[BarrierAttempt],
        options: Options,
        tightenings: int,
    ) -> Result:
        if point is None:
            point = self._cold = self._cold or BlockPoint(cold_start(self._net, self._costs), {}, {})
        start = program.start_at(point)
        if not (attempts or start.y.any() or start.z.any()):
            attempts = [OPF_WARM_START]
        self._monitor.lap("model")
        multistart = options.multistart if program is self._program and not tightenings else 0
        options = replace(options, iteration_limit=None, multistart=multistart)  # The monitor has the limit.
        task = make_task("barrier", program.problem, options, self._monitor, start)
        return barrier_driver.solve(task, attempts, OPF_WARM_START)

    def _diagnose(self, failure: Result | None) -> Result:
        """Solve the elastic program. `failure` is None if stranded load made a first solve pointless."""
        self._monitor.fallbacks.append("elastic")
        elastic = PowerFlowFormulation(self._net, self._costs, elastic=True).program
        relaxed = self._solve(elastic, None, ALL_ATTEMPTS)
        if relaxed.status is not Status.OPTIMAL:
            return self._diagnosis_failed(failure, relaxed)
        point = elastic.point(relaxed.x, relaxed.y, relaxed.z)
        tables = diagnosis_tables(self._net, self._costs, point)
        if failure is not None and len(tables["violation"]["kind"]) == 0:
            if self._is_ac:  # The case is feasible after all, so restart from this feasible point.
                failure = self._solve(self._program, BlockPoint(point.x, {}, {}), ALL_ATTEMPTS)
            return self._verified(failure)
        is_proved = failure is not None and self._proved_status(failure) is Status.INFEASIBLE
        is_unconfirmed = failure is not None and failure.status is Status.INFEASIBLE and not is_proved
        unproved = Status.INACCURATE if is_unconfirmed else Status.LOCALLY_INFEASIBLE
        checked = check_operating_point(self._grid, point.x, *self._nan_point()[1:], self._options)
        verdict = "no dispatch meets every limit" if is_proved else "no dispatch was found within the limits"
        return replace(
            self._in_layout(relaxed, BlockPoint(point.x, *self._nan_point()[1:]), tables),
            status=Status.INFEASIBLE if is_proved else unproved,
            objective=math.nan,
            residuals=Residuals(primal=checked.residuals.primal),
            violation=checked.violation,
            certificate=self._certificate(failure) if failure and is_proved else None,
            message=f"{verdict}; the least violation is {describe_violations(tables['violation'])}. {REMEDY}",
        )

    def _diagnosis_failed(self, failure: Result | None, relaxed: Result) -> Result:
        stopped = self._is_final(relaxed)
        if failure is None:
            failure = replace(self._in_layout(relaxed, self._nan_point(), {}), objective=math.nan)
        else:
            failure = self._verified(failure)
        if failure.status is Status.OPTIMAL:
            return failure
        status = relaxed.status if stopped and failure.status is not Status.INFEASIBLE else failure.status
        cause = failure.message if status is failure.status and failure.message else DEFAULT_MESSAGES[status]
        message = f"{cause}; the diagnosis ended with status {relaxed.status}"
        return replace(failure, status=status, message=message)

    def _verified(self, result: Result) -> Result:
        """Give a result of the program its verdict on the case's own data, refining it if necessary."""
        if status := self._proved_status(result):
            proved = replace(self._with_tables(result), certificate=self._certificate(result))
            return replace(proved, message=PROOF_MESSAGES[status])
        answer = self._with_tables(best_answer(self._refinements(result), self._monitor, ADVICE))
        if answer.status is Status.INACCURATE and result.status in LOCAL_MESSAGES:
            return replace(answer, status=result.status, message=LOCAL_MESSAGES[result.status])
        return answer

    def _refinements(self, result: Result) -> Iterator[Answer]:
        """Yield the checked result, and then solve again from the last one with smaller tolerances."""
        for tightenings in count(1):
            point = self._program.point(result.x, result.y, result.z)
            checked = check_operating_point(self._grid, *point, self._options)
            self._monitor.lap("verify")
            yield result, checked
            if result.status is not Status.OPTIMAL:
                return
            # A start with multipliers may be accepted as it is, so they are kept only the first time.
            point = point if tightenings == 1 else BlockPoint(point.x, {}, {})
            result = self._solve(self._program, point, [], 2 * tightenings)

    def _proved_status(self, result: Result) -> Status | None:
        """Check the result's certificate, if it has one, on the case's own data."""
        if (proof := result.certificate) is None or self._is_ac:
            return None
        x = self._program.columns.scatter(result.x)
        if proof.y is not None:
            return check_dc_infeasible(self._grid, x, self._program.rows.scatter(proof.y))
        assert proof.ray is not None
        return check_dc_unbounded(self._grid, x, self._program.columns.scatter(proof.ray), self._options)

    def _with_tables(self, result: Result) -> Result:
        point = self._program.point(result.x, result.y, result.z)
        tables = {}
        if np.isfinite(result.x).all():
            tables = state_tables(self._net, self._costs, point, priced=result.status is Status.OPTIMAL)
        return self._in_layout(result, point, tables)

    def _nan_point(self) -> BlockPoint:
        rows, columns = self._layout.shape
        return self._layout.split(Start(*(np.full(size, np.nan) for size in (columns, rows, columns))))

    def _in_layout(self, result: Result, point: BlockPoint, tables: Tables) -> Result:
        x, y, z = self._layout.join(point)
        return replace(result, x=x, y=y, z=z, tables=tables)

    def _certificate(self, result: Result) -> Certificate | None:
        if (proof := result.certificate) is None:
            return None
        columns, rows = self._program.columns, self._program.rows
        vectors, defaults = (proof.ray, proof.y, proof.z), (result.x, result.y, result.z)
        given = zip(vectors, defaults, (columns, rows, columns), strict=True)
        point = BlockPoint(*(index.scatter(b if a is None else a) for a, b, index in given))
        point.x["cost"] *= self._program.units.piecewise
        ray, y, z = self._layout.join(point)
        return Certificate(y, z) if proof.ray is None else Certificate(ray=ray)
