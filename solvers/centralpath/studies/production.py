"""Least-cost production: one row, which sums the outputs, and a bounded variable for each machine."""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result, Status
from centralpath.model.studies.base import Previous, Tables
from centralpath.model.studies.production import Production
from centralpath.solving.dispatch import dispatch
from centralpath.studies.tables import summary

# An output within this many tolerances of a limit is at it.
AT_LIMIT = 100.0


def solve(study: Production, options: Options, monitor: Monitor, previous: Previous | None) -> Result:
    result = dispatch(_program(study), options, monitor, previous and previous.start_for(*study.shape()))
    if result.status is Status.INFEASIBLE:
        return _explained(study, result)
    if not np.isfinite(result.x).all():
        return result
    return replace(result, tables=_tables(study, result, options.tolerance))


def _program(study: Production) -> QuadraticProgram:
    return QuadraticProgram(
        c=study.linear_cost,
        Q=sp.diags_array(2 * study.quadratic_cost),
        offset=study.fixed_cost.sum(),
        A=np.ones(study.shape()),
        row_lower=study.demand,
        row_upper=study.demand,
        lower=study.minimum,
        upper=study.capacity,
    )


def _tables(study: Production, result: Result, tolerance: float) -> Tables:
    x = result.x
    marginal = study.linear_cost + 2 * study.quadratic_cost * x
    near = AT_LIMIT * tolerance * np.abs(x).max()
    is_full, is_least = study.capacity - x <= near, x - study.minimum <= near
    next_unit = float(marginal[~is_full].min(initial=np.inf))
    last_unit = float(marginal[~is_least].max(initial=-np.inf))
    # With every machine at a limit, any price between these two is right. One is taken that has a meaning.
    price = result.y[0]
    if (is_full | is_least).all():
        price = next(filter(math.isfinite, (next_unit, last_unit)), math.nan)
    return {
        "summary": summary(
            cost=result.objective, marginal_price=price, next_unit_cost=next_unit, last_unit_cost=last_unit
        ),
        "machine": {
            "machine": np.array(study.machines),
            "output": x,
            "cost": study.fixed_cost + x * (study.linear_cost + x * study.quadratic_cost),
            "marginal_cost": marginal,
            "capacity_value": np.where(is_full, np.maximum(price - marginal, 0), 0.0),
            "minimum_cost": np.where(is_least, np.maximum(marginal - price, 0), 0.0),
        },
    }


def _explained(study: Production, result: Result) -> Result:
    least, most = study.minimum.sum(), study.capacity.sum()
    shortfall, surplus = max(study.demand - most, 0.0), max(least - study.demand, 0.0)
    if shortfall:
        message = f"demand is {shortfall:.10g} more than the total capacity of {most:.10g}"
    else:
        message = f"demand is {surplus:.10g} less than the total minimum output of {least:.10g}"
    return replace(result, message=message, tables={"summary": summary(shortfall=shortfall, surplus=surplus)})
