"""Verifies a least-cost dispatch, and that a demand is out of the machines' range."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.options import Options
from centralpath.model.result import Certificate, Status
from centralpath.verify.answers import CheckedAnswer, Violations, check_errors, largest, relative, shrink
from centralpath.verify.point import TYPICAL_ROUNDING
from centralpath.verify.quadratic import Proof

# Twice the relative error of storing a decimal number. The sums here are exact, so there is no other.
DATA_ROUNDING = 2.0**-52


class Machines(NamedTuple):
    """The data of a production study, without the fixed costs, which affect no verdict."""

    names: Sequence[str]
    demand: float
    minimum: Floats
    capacity: Floats
    linear_cost: Floats
    quadratic_cost: Floats

    def unmet(self, output: Floats) -> float:
        """The demand minus the total output, with a single rounding."""
        return math.fsum([self.demand, *(-output).tolist()])


def check_demand(machines: Machines) -> Proof | None:
    """Whether the demand is above the total capacity or below the total minimum output.

    Otherwise there is an optimum, since the minimum outputs and the demand bound every output.
    """
    for sign, limits in ((1.0, machines.capacity), (-1.0, machines.minimum)):
        margin = sign * machines.unmet(limits)
        if margin > DATA_ROUNDING * (abs(machines.demand) + np.abs(limits).sum()):
            y = np.array([sign / margin])
            return Proof(Status.INFEASIBLE, Certificate(y=y, z=np.full(len(limits), -y[0])))
    return None


def check_dispatch(machines: Machines, output: Floats, price: float, options: Options) -> CheckedAnswer:
    """Check that the outputs meet the demand, and that each is its machine's most profitable at the price.

    The gap is the profit that the machines forgo, relative to their profit above that at minimum output.
    Neither changes if a constant is added to all marginal costs, or to an output and its limits.
    """
    minimum, quadratic = machines.minimum, machines.quadratic_cost
    free_demand = max(machines.unmet(minimum), 0.0)
    span = np.minimum(machines.capacity - minimum, free_demand)
    output_rounding = TYPICAL_ROUNDING * np.abs(output)
    imbalance = np.array([abs(machines.unmet(output))])
    balance_rounding = TYPICAL_ROUNDING * abs(machines.demand) / 2 + output_rounding.sum() / 2
    balance = Violations(lambda _: "demand, in units of output", imbalance, balance_rounding, free_demand)
    limits = Violations(
        lambda k: f"limits of machine {machines.names[k]!r}, in units of output",
        np.maximum(np.maximum(minimum - output, output - machines.capacity), 0),
        0.0,
        span,
    )

    rising_cost = 2 * quadratic * output
    price_rounding = TYPICAL_ROUNDING * (np.abs(machines.linear_cost) + np.abs(rising_cost) + abs(price))
    reduced_cost = shrink(machines.linear_cost + rising_cost - price, price_rounding)
    best_move = np.clip(relative(-reduced_cost, 2 * quadratic), minimum - output, minimum + span - output)
    best_move = shrink(best_move, output_rounding + TYPICAL_ROUNDING * (np.abs(minimum) + span))
    forgone = np.abs(best_move * (reduced_cost + quadratic * best_move)).sum()
    raised = output - minimum
    profit = np.abs(raised * (reduced_cost - quadratic * raised)).sum()
    gap = relative(forgone + abs(price) * balance.beyond_rounding[0], profit)
    return check_errors([balance, limits], largest(relative(np.abs(best_move), span)), float(gap), options)
