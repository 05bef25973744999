"""Restates a power flow case in other units."""

from dataclasses import replace

import numpy as np

from centralpath.studies.power_flow.columns import POLYNOMIAL, Branch, Bus, Cost, Gen


def restated_case(case, *, power=1.0, money=1.0, base=1.0, fixed=0.0, turn=0.0):
    """Multiply all powers, all costs, or the base alone; add to each cost, or to the reference angle."""
    bus, gen, branch, gencost = (table.copy() for table in (case.bus, case.gen, case.branch, case.gencost))
    bus[:, Bus.PD : Bus.BS + 1] *= power
    bus[:, Bus.VA] += turn
    gen[:, [Gen.QMAX, Gen.QMIN, Gen.PMAX, Gen.PMIN]] *= power
    gen[:, Gen.PC1 : Gen.QC2MAX + 1] *= power
    branch[:, [Branch.R, Branch.X, Branch.B, Branch.RATE_A]] *= [base, base, 1 / base, power]
    for row in gencost:
        count, values = int(row[Cost.COUNT]), row[Cost.PARAMETERS :]
        if row[Cost.MODEL] == POLYNOMIAL:
            values[:count] *= money / power ** np.arange(count)[::-1]
            values[count - 1] += fixed
        else:
            values[: 2 * count] = values[: 2 * count] * np.tile([power, money], count) + [0, fixed] * count
    return replace(
        case, base_mva=case.base_mva * power * base, bus=bus, gen=gen, branch=branch, gencost=gencost
    )
