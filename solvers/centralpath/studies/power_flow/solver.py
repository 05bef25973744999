"""Solves an optimal power flow. If that fails, solves the elastic program to find the cause."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from centralpath.driver import barrier_driver
from centralpath.driver.dispatch import dispatch
from centralpath.driver.fallbacks import BARRIER_ATTEMPTS, BarrierAttempt
from centralpath.driver.task import make_task
from centralpath.methods.nonlinear.settings import BarrierSettings
from centralpath.model.errors import InputError
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.result import Certificate, Residuals, Result, Status
from centralpath.model.start import Start
from centralpath.model.study import StudyStart
from centralpath.model.tables import Tables
from centralpath.studies.power_flow.blocks import BlockLayout, BlockPoint, BlockProgram
from centralpath.studies.power_flow.data import OptimalPowerFlow
from centralpath.studies.power_flow.diagnosis import describe_violations, diagnosis_tables
from centralpath.studies.power_flow.equations import PowerFlowFormulation
from centralpath.studies.power_flow.generators import GeneratorCosts
from centralpath.studies.power_flow.network import PowerNetwork
from centralpath.studies.power_flow.start import cold_start
from centralpath.studies.power_flow.tables import state_tables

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
        return self._with_tables(result) if self._is_final(result) else self._diagnose(result)

    def _is_final(self, result: Result) -> bool:
        return result.status in FINAL_STATUSES or self._monitor.iterations == self._options.iteration_limit

    def _solve(
        self, program: BlockProgram, point: BlockPoint | None, attempts: Sequence[BarrierAttempt]
    ) -> Result:
        """Solve from `point`, or from the cold start if it is None.

        If `attempts` is empty, only `OPF_WARM_START` is tried. The DC model ignores `attempts`.
        """
        if not self._is_ac:
            self._monitor.lap("model")
            return dispatch(program.problem, self._options, self._monitor, point and program.start_at(point))
        if point is None:
            point = self._cold = self._cold or BlockPoint(cold_start(self._net, self._costs), {}, {})
        start = program.start_at(point)
        if not (attempts or start.y.any() or start.z.any()):
            attempts = [OPF_WARM_START]
        self._monitor.lap("model")
        options = replace(self._options, iteration_limit=None)  # The monitor enforces it over all attempts.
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
            return self._with_tables(failure)
        is_proved = failure is not None and failure.status is Status.INFEASIBLE
        verdict = "no dispatch meets every limit" if is_proved else "no dispatch was found within the limits"
        return replace(
            self._in_layout(relaxed, BlockPoint(point.x, *self._nan_point()[1:]), tables),
            status=Status.INFEASIBLE if is_proved else Status.LOCALLY_INFEASIBLE,
            objective=math.nan,
            residuals=failure.residuals if failure else Residuals(),
            certificate=self._certificate(failure) if failure else None,
            message=f"{verdict}; the least violation is {describe_violations(tables['violation'])}",
        )

    def _diagnosis_failed(self, failure: Result | None, relaxed: Result) -> Result:
        stopped = self._is_final(relaxed)
        if failure is None:
            failure = replace(self._in_layout(relaxed, self._nan_point(), {}), objective=math.nan)
        else:
            failure = self._with_tables(failure)
        status = relaxed.status if stopped and failure.status is not Status.INFEASIBLE else failure.status
        return replace(failure, status=status, message=f"the diagnosis ended with status {relaxed.status}")

    def _with_tables(self, result: Result) -> Result:
        point = self._program.point(result.x, result.y, result.z)
        tables = {}
        if np.isfinite(result.x).all():
            tables = state_tables(self._net, self._costs, point, priced=result.status is Status.OPTIMAL)
        # The method's messages about a failure refer to rows and columns, which mean nothing to the caller.
        message = result.message if result.status in FINAL_STATUSES else ""
        certificate = self._certificate(result)
        return replace(self._in_layout(result, point, tables), certificate=certificate, message=message)

    def _nan_point(self) -> BlockPoint:
        rows, columns = self._layout.shape
        return self._layout.split(Start(*(np.full(size, np.nan) for size in (columns, rows, columns))))

    def _in_layout(self, result: Result, point: BlockPoint, tables: Tables) -> Result:
        x, y, z = self._layout.join(point)
        return replace(result, x=x, y=y, z=z, tables=tables)

    def _certificate(self, result: Result) -> Certificate | None:
        if (proof := result.certificate) is None:
            return None
        given = zip((proof.ray, proof.y, proof.z), (result.x, result.y, result.z), strict=True)
        ray, y, z = self._layout.join(self._program.point(*(b if a is None else a for a, b in given)))
        return Certificate(y, z) if proof.ray is None else Certificate(ray=ray)
