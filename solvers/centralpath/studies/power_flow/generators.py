"""What generators cost, and the limits that tie their real and reactive power."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.expression import Expression
from centralpath.studies.power_flow.columns import POLYNOMIAL, Cost, Gen
from centralpath.studies.power_flow.network import Network
from centralpath.studies.power_flow.validation import LARGEST_VALUE, LEAST_POWER, MAX_DEGREE, segment_slopes


class Costs:
    """The cost an hour of each output, in per unit. The outputs are all real powers, then all reactive."""

    def __init__(self, network: Network) -> None:
        case, base = network.case, network.base
        gencost = case.gencost if case.model == "ac" else case.gencost[: len(case.gen)]
        self.outputs = len(gencost)
        self.in_use = np.resize(network.running, self.outputs)
        parameters, count = gencost[:, Cost.PARAMETERS :], gencost[:, Cost.COUNT].astype(int)
        polynomial = gencost[:, Cost.MODEL] == POLYNOMIAL
        self._coefficients = np.zeros((MAX_DEGREE + 1, self.outputs))
        for power in range(count[polynomial].max(initial=0)):
            rows = np.flatnonzero(polynomial & self.in_use & (count > power))
            self._coefficients[power, rows] = parameters[rows, count[rows] - 1 - power] * base**power

        # A convex piecewise-linear cost is the highest of its segments' lines, the outer two continued.
        slopes, exists = segment_slopes(gencost)
        self.piecewise = np.flatnonzero(~polynomial)
        self.segment_output, segment = np.nonzero(exists)
        self.segment_cost = np.searchsorted(self.piecewise, self.segment_output)
        first_power, first_cost = (parameters[self.segment_output, 2 * segment + k] for k in (0, 1))
        used = self.in_use[self.segment_output]
        self.slopes = np.where(used, slopes[exists], 0)
        self.intercepts = np.where(used, first_cost - self.slopes * first_power, 0) / base
        self._base = base

    def polynomial_sum(self, output: Expression) -> Expression:
        total: Expression = self._coefficients[1] @ output + self._coefficients[0].sum()
        for power in range(2, MAX_DEGREE + 1):
            if len(rows := np.flatnonzero(self._coefficients[power])):
                total = total + self._coefficients[power, rows] @ output[rows] ** power
        return total

    def highest_lines(self, output: Floats) -> Floats:
        """Each piecewise-linear cost, divided by the base."""
        highest = np.full(len(self.piecewise), -np.inf)
        np.maximum.at(highest, self.segment_cost, self.intercepts + self.slopes * output[self.segment_output])
        return highest

    def of_generators(self, pg: Floats, qg: Floats) -> Floats:
        output = np.concatenate([pg, qg])[: self.outputs]
        cost: Floats = np.polynomial.polynomial.polyval(output, self._coefficients, tensor=False)
        cost[self.piecewise] += self._base * self.highest_lines(output)
        return cost[: len(pg)] + (cost[len(pg) :] if self.outputs > len(pg) else 0)


class Ties(NamedTuple):
    """Rows `lower <= qg - slope * pg <= upper` of some generators, which count only where `in_use`."""

    generators: NDArray[np.intp]
    slope: Floats
    lower: Floats
    upper: Floats


def power_factors(network: Network) -> Ties:
    """A dispatchable load with one reactive limit at zero keeps the ratio of the other to its real limit."""
    gen = network.case.gen
    qmin, qmax, pmin = (gen[:, column] for column in (Gen.QMIN, Gen.QMAX, Gen.PMIN))
    loads = network.running & (pmin < -LEAST_POWER) & (gen[:, Gen.PMAX] == 0) & ((qmin == 0) != (qmax == 0))
    limit = np.where(qmin == 0, qmax, qmin)
    rows = np.flatnonzero(loads & (np.maximum(np.abs(limit), -pmin) <= LARGEST_VALUE))
    return Ties(rows, limit[rows] / gen[rows, Gen.PMIN], np.zeros(len(rows)), np.zeros(len(rows)))


def capability_curve(network: Network, upper: bool) -> Ties:
    """The sloping top or bottom of the region in which a generator can work."""
    gen = network.case.gen
    rows = np.flatnonzero(network.running & (gen[:, Gen.PC2] - gen[:, Gen.PC1] > LEAST_POWER))
    columns = [Gen.PC1, Gen.PC2, *((Gen.QC1MAX, Gen.QC2MAX) if upper else (Gen.QC1MIN, Gen.QC2MIN))]
    p1, p2, q1, q2 = gen[rows][:, columns].T / network.base
    slope = (q2 - q1) / (p2 - p1)
    bound, none = q1 - slope * p1, np.full(len(rows), np.inf)
    return Ties(rows, slope, -none, bound) if upper else Ties(rows, slope, bound, none)
