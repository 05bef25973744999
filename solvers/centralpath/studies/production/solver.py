"""Least-cost production as a quadratic program: a bounded variable per machine, and one row for their sum.

A variable is the fraction that its machine makes of the demand above the total minimum output. The marginal
costs are centred and scaled too, so the program is the same in any units.
"""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result, make_result
from centralpath.model.start import Start
from centralpath.model.study import StudyStart
from centralpath.studies.convex import dispatch_convex
from centralpath.studies.production.data import Production
from centralpath.studies.production.supply import SupplyCurve
from centralpath.studies.production.tables import explain_infeasibility, production_tables
from centralpath.studies.verdicts import LIMIT_STATUSES, derived_options, with_verdict
from centralpath.verify.production import Machines, check_demand, check_dispatch

ADVICE = "subtract any large constant from the limits and the demand, or raise the tolerance"


@np.errstate(all="ignore")
def solve(study: Production, options: Options, monitor: Monitor, previous: StudyStart | None) -> Result:
    limits, costs = (study.minimum, study.capacity), (study.linear_cost, study.quadratic_cost)
    machines = Machines(study.machines or (), study.demand, *limits, *costs)
    if proof := check_demand(machines):
        method = "mehrotra" if options.method == "auto" else options.method
        fields = {"objective": math.inf, "certificate": proof.certificate, "method": method}
        return explain_infeasibility(study, make_result(proof.status, 1, len(study.capacity), **fields))

    supply = SupplyCurve(machines)
    result = _solve_scaled(study, supply, options, monitor, previous and previous.start_for(*study.shape()))
    x, price = np.clip(result.x, *limits), float(result.y[0])
    if result.status not in LIMIT_STATUSES:
        x, price = supply.polish(price)
    z = study.linear_cost + 2 * study.quadratic_cost * x - price
    result = replace(result, objective=_cost(study, x), x=x, y=np.array([price]), z=z, local=False)
    result = with_verdict(result, check_dispatch(machines, x, price, options), ADVICE)
    return replace(result, tables=production_tables(study, result)) if np.isfinite(x).all() else result


def _solve_scaled(
    study: Production, supply: SupplyCurve, options: Options, monitor: Monitor, start: Start | None
) -> Result:
    """Solve the scaled program, and return its `x` and `y` in the caller's units."""
    output_unit, center = supply.free_demand or 1.0, float(np.median(supply.prices))
    price_unit = float(np.abs(supply.prices - center).mean()) or 1.0
    upper = (supply.upper - study.minimum) / output_unit
    c = (supply.first_cost - center) / price_unit
    Q = sp.diags_array(np.where(upper > 0, 2 * study.quadratic_cost * output_unit / price_unit, 0.0))
    total = min(supply.free_demand / output_unit, upper.sum())
    program = QuadraticProgram(c, np.ones(study.shape()), total, total, 0.0, upper, Q)
    if start:
        x, y, z = start
        start = Start((x - study.minimum) / output_unit, (y - center) / price_unit, z / price_unit)
    offset = _cost(study, study.minimum) + center * supply.free_demand
    with monitor.subproblem(lambda objective: offset + objective * price_unit * output_unit):
        result = dispatch_convex(program, derived_options(options, 0), monitor, start)
    return replace(result, x=study.minimum + output_unit * result.x, y=center + price_unit * result.y)


def _cost(study: Production, x: Floats) -> float:
    return float(study.fixed_cost.sum() + x @ (study.linear_cost + x * study.quadratic_cost))
