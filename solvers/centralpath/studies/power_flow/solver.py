"""Solves a case, and if that fails, finds out why."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from centralpath.driver.dispatch import dispatch
from centralpath.driver.nonlinear import ATTEMPTS, Attempt, solve_nonlinear
from centralpath.methods.nonlinear.solver import Strategy
from centralpath.model.errors import InputError
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.result import Certificate, Residuals, Result, Status
from centralpath.model.start import Start
from centralpath.model.study import Previous, Tables
from centralpath.studies.power_flow import diagnosis
from centralpath.studies.power_flow.data import OptimalPowerFlow
from centralpath.studies.power_flow.equations import formulate
from centralpath.studies.power_flow.generators import Costs
from centralpath.studies.power_flow.network import Network
from centralpath.studies.power_flow.program import Layout, Point, Program
from centralpath.studies.power_flow.start import cold_start
from centralpath.studies.power_flow.tables import tables_of

# Few cases need more iterations than these attempts have. One that does is first asked if it has a solution.
# An outage moves the solution further than most changes do, so a warm start keeps well off its limits.
WARM = Attempt(Strategy(mu=1e-2, slack_room=0.1), substitutes=False, iterations=40)
# A cold start overloads lines and knows no prices, so it begins well inside, with multipliers as large as the
# scaled cost's gradient.
COLD = Attempt(Strategy(slack_room=10.0, z_scale=100.0), substitutes=False, iterations=250)
THOROUGH = (COLD, *ATTEMPTS)
CONCLUSIVE = (Status.OPTIMAL, Status.UNBOUNDED, Status.TIME_LIMIT, Status.CANCELLED)


@np.errstate(all="ignore")
def solve(case: OptimalPowerFlow, options: Options, monitor: Monitor, previous: Previous | None) -> Result:
    if case.model == "ac" and options.method not in ("auto", "barrier"):
        raise InputError(
            f"method {options.method!r} applies to the DC model only; use 'barrier' for the AC model"
        )
    return _Solve(case, options, monitor).run(previous)


class _Solve:
    def __init__(self, case: OptimalPowerFlow, options: Options, monitor: Monitor) -> None:
        self._options, self._monitor, self._is_ac = options, monitor, case.model == "ac"
        self._net = net = Network(case)
        self._costs = Costs(net)
        self._layout, self._program = Layout(net, self._costs), formulate(net, self._costs)
        self._cold: Point | None = None

    def run(self, previous: Previous | None) -> Result:
        start = previous and previous.start_for(*self._layout.shape)
        warm = self._layout.split(start) if start else None
        if self._is_ac and self._net.stranded.any():
            return self._explain(None)
        if not self._is_ac:
            result = self._solve(self._program, warm, [])
        elif warm is None or not self._is_final(result := self._solve(self._program, warm, [])):
            result = self._solve(self._program, None, [COLD])
        return self._answer(result) if self._is_final(result) else self._explain(result)

    def _is_final(self, result: Result) -> bool:
        return result.status in CONCLUSIVE or self._monitor.iterations == self._options.iteration_limit

    def _solve(self, program: Program, point: Point | None, attempts: Sequence[Attempt]) -> Result:
        """With no point it starts cold. With no attempts it makes only the warm one."""
        if not self._is_ac:
            self._monitor.lap("model")
            return dispatch(program.problem, self._options, self._monitor, point and program.start_at(point))
        if point is None:
            point = self._cold = self._cold or Point(cold_start(self._net, self._costs), {}, {})
        start = program.start_at(point)
        if not (attempts or start.y.any() or start.z.any()):
            attempts = [WARM]
        self._monitor.lap("model")
        options = replace(self._options, iteration_limit=None)  # the monitor keeps it, over all attempts
        return solve_nonlinear(program.problem, options, self._monitor, start, attempts, WARM)

    def _explain(self, failure: Result | None) -> Result:
        elastic = formulate(self._net, self._costs, elastic=True)
        relief = self._solve(elastic, None, THOROUGH)
        if relief.status is not Status.OPTIMAL:
            return self._unexplained(failure, relief)
        point = elastic.point(relief.x, relief.y, relief.z)
        tables = diagnosis.diagnosed(self._net, self._costs, point)
        if failure is not None and len(tables["violation"]["kind"]) == 0:
            if self._is_ac:  # there is a solution after all, and this point is within its limits
                failure = self._solve(self._program, Point(point.x, {}, {}), THOROUGH)
            return self._answer(failure)
        is_proved = failure is not None and failure.status is Status.INFEASIBLE
        verdict = "no dispatch meets every limit" if is_proved else "no dispatch was found within the limits"
        return replace(
            self._in_layout(relief, Point(point.x, *self._unknown()[1:]), tables),
            status=Status.INFEASIBLE if is_proved else Status.LOCALLY_INFEASIBLE,
            objective=math.nan,
            residuals=failure.residuals if failure else Residuals(),
            certificate=self._certificate(failure) if failure else None,
            message=f"{verdict}; the nearest has {diagnosis.in_words(tables['violation'])}",
        )

    def _unexplained(self, failure: Result | None, relief: Result) -> Result:
        stopped = self._is_final(relief)
        if failure is None:
            failure = replace(self._in_layout(relief, self._unknown(), {}), objective=math.nan)
        else:
            failure = self._answer(failure)
        status = relief.status if stopped and failure.status is not Status.INFEASIBLE else failure.status
        return replace(failure, status=status, message=f"the search for the cause ended in {relief.status}")

    def _answer(self, result: Result) -> Result:
        point = self._program.point(result.x, result.y, result.z)
        is_optimal = result.status is Status.OPTIMAL
        tables = (
            tables_of(self._net, self._costs, point, priced=is_optimal) if np.isfinite(result.x).all() else {}
        )
        # The method's own messages speak of rows and columns.
        message = result.message if is_optimal or result.status in CONCLUSIVE else ""
        return replace(
            self._in_layout(result, point, tables), certificate=self._certificate(result), message=message
        )

    def _unknown(self) -> Point:
        rows, columns = self._layout.shape
        return self._layout.split(Start(*(np.full(size, np.nan) for size in (columns, rows, columns))))

    def _in_layout(self, result: Result, point: Point, tables: Tables) -> Result:
        x, y, z = self._layout.join(point)
        return replace(result, x=x, y=y, z=z, tables=tables)

    def _certificate(self, result: Result) -> Certificate | None:
        if (proof := result.certificate) is None:
            return None
        given = zip((proof.ray, proof.y, proof.z), (result.x, result.y, result.z), strict=True)
        ray, y, z = self._layout.join(self._program.point(*(b if a is None else a for a, b in given)))
        return Certificate(y, z) if proof.ray is None else Certificate(ray=ray)
