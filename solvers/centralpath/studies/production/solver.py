"""Least-cost production: one row, which sums the outputs, and a bounded variable for each machine."""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result, Status
from centralpath.model.study import Previous, Tables
from centralpath.studies.convex import dispatch_convex
from centralpath.studies.production.data import Production
from centralpath.studies.tables import summary

# Limits that add up to within this share of the demand meet it exactly.
ROUNDING = 1e-13


def solve(study: Production, options: Options, monitor: Monitor, previous: Previous | None) -> Result:
    result = dispatch_convex(
        _program(study), options, monitor, previous and previous.start_for(*study.shape())
    )
    if result.status is Status.INFEASIBLE:
        return _explained(study, result)
    if not np.isfinite(result.x).all():
        return result
    return replace(result, tables=_tables(study, result))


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


def _marginal_costs(study: Production, x: Floats) -> Floats:
    costs: Floats = study.linear_cost + 2 * study.quadratic_cost * x
    return costs


def _unit_costs(study: Production, result: Result) -> tuple[float, float]:
    """The cost of the next unit and of the last. They differ only if every machine is at a limit.

    That is judged on the data, since an output near a limit need not be at it.
    """
    x = result.x
    limits = np.where(study.capacity - x < x - study.minimum, study.capacity, study.minimum)
    marginal = _marginal_costs(study, limits)
    next_unit = float(marginal[limits < study.capacity].min(initial=np.inf))
    last_unit = float(marginal[limits > study.minimum].max(initial=-np.inf))
    if abs(limits.sum() - study.demand) <= ROUNDING * np.abs(limits).sum() and last_unit <= next_unit:
        return next_unit, last_unit
    return float(result.y[0]), float(result.y[0])


def _tables(study: Production, result: Result) -> Tables:
    x, marginal = result.x, _marginal_costs(study, result.x)
    # Any price between these two is right. One is taken that has a meaning.
    next_unit, last_unit = _unit_costs(study, result)
    price = next(filter(math.isfinite, (next_unit, last_unit)), math.nan)
    # At a solution, each limit has no value or no room. The relatively smaller of the two is the zero.
    span = np.where(np.isfinite(study.capacity), study.capacity - study.minimum, np.abs(x).max())
    room = span * np.abs(price - marginal) / (np.abs(marginal).max() or 1.0)
    is_full, is_least = study.capacity - x <= room, x - study.minimum <= room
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
