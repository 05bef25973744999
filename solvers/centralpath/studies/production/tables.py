"""The result tables of a production study."""

import math
from dataclasses import replace

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.result import Result
from centralpath.model.tables import Tables
from centralpath.studies.production.data import Production
from centralpath.studies.tables import summary

# Limits whose sum is within this relative distance of the demand are taken to meet it exactly.
DEMAND_ROUNDING = 1e-13


def production_tables(study: Production, result: Result) -> Tables:
    x, marginal = result.x, _marginal_costs(study, result.x)
    # Every price between these two is a valid multiplier. Report the first that is finite.
    next_unit, last_unit = _unit_costs(study, result)
    price = next(filter(math.isfinite, (next_unit, last_unit)), math.nan)
    # By complementarity, each limit has a zero multiplier or a zero slack. An interior point leaves both
    # positive, so the relatively smaller one is taken as zero.
    span = np.where(np.isfinite(study.capacity), study.capacity - study.minimum, np.abs(x).max())
    threshold = span * np.abs(price - marginal) / (np.abs(marginal).max() or 1.0)
    at_capacity, at_minimum = study.capacity - x <= threshold, x - study.minimum <= threshold
    return {
        "summary": summary(
            cost=result.objective, marginal_price=price, next_unit_cost=next_unit, last_unit_cost=last_unit
        ),
        "machine": {
            "machine": np.array(study.machines),
            "output": x,
            "cost": study.fixed_cost + x * (study.linear_cost + x * study.quadratic_cost),
            "marginal_cost": marginal,
            "capacity_value": np.where(at_capacity, np.maximum(price - marginal, 0), 0.0),
            "minimum_cost": np.where(at_minimum, np.maximum(marginal - price, 0), 0.0),
        },
    }


def explain_infeasibility(study: Production, result: Result) -> Result:
    """Add a message and a table that say how far the demand is outside the feasible range."""
    total_minimum, total_capacity = study.minimum.sum(), study.capacity.sum()
    shortfall = max(0.0, math.fsum([study.demand, *-study.capacity]))
    surplus = max(0.0, math.fsum([-study.demand, *study.minimum]))
    if shortfall:
        message = f"demand is {shortfall:.10g} more than the total capacity of {total_capacity:.10g}"
        message += "; lower the demand or add capacity"
    else:
        message = f"demand is {surplus:.10g} less than the total minimum output of {total_minimum:.10g}"
        message += "; raise the demand or take a machine out of service"
    return replace(result, message=message, tables={"summary": summary(shortfall=shortfall, surplus=surplus)})


def _unit_costs(study: Production, result: Result) -> tuple[float, float]:
    """Return the cost of one more unit and the saving from one less.

    They differ only if every machine is at a limit. That is decided from the data, because an output that is
    close to a limit need not be at it.
    """
    x = result.x
    limits = np.where(study.capacity - x < x - study.minimum, study.capacity, study.minimum)
    marginal = _marginal_costs(study, limits)
    next_unit = float(marginal[limits < study.capacity].min(initial=np.inf))
    last_unit = float(marginal[limits > study.minimum].max(initial=-np.inf))
    if abs(limits.sum() - study.demand) <= DEMAND_ROUNDING * np.abs(limits).sum() and last_unit <= next_unit:
        return next_unit, last_unit
    return float(result.y[0]), float(result.y[0])


def _marginal_costs(study: Production, x: Floats) -> Floats:
    return np.asarray(study.linear_cost + 2 * study.quadratic_cost * x)
