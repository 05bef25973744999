"""Generator costs, and the constraints that couple real and reactive power."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.expression import Expression
from centralpath.studies.power_flow import validation
from centralpath.studies.power_flow.columns import POLYNOMIAL, Cost, Gen
from centralpath.studies.power_flow.network import PowerNetwork
from centralpath.studies.power_flow.settings import POWER_FLOW


class CostUnits(NamedTuple):
    """The cost is `offset + objective * f` for a program's objective f.

    A piecewise-linear cost, divided by the base, is `piecewise_offsets + piecewise * v` for its variable v.
    """

    objective: float = 1.0
    offset: float = 0.0
    piecewise: float = 1.0
    piecewise_offsets: Floats | float = 0.0

    def multiplier(self, block: str) -> float:
        """The unit of a block's multipliers."""
        return self.objective / self.piecewise if block in ("cost", "segment") else self.objective


class GeneratorCosts:
    """The hourly cost of each output, in per unit. The real outputs come first, then any reactive ones."""

    def __init__(self, network: PowerNetwork) -> None:
        case, base = network.case, network.base
        gencost = case.gencost if case.model == "ac" else case.gencost[: len(case.gen)]
        self.outputs = len(gencost)
        self.in_use = np.resize(network.running, self.outputs)
        parameters, count = gencost[:, Cost.PARAMETERS :], gencost[:, Cost.COUNT].astype(int)
        polynomial = gencost[:, Cost.MODEL] == POLYNOMIAL
        self.coefficients = np.zeros((validation.MAX_COST_DEGREE + 1, self.outputs))
        for power in range(count[polynomial].max(initial=0)):
            rows = np.flatnonzero(polynomial & self.in_use & (count > power))
            self.coefficients[power, rows] = parameters[rows, count[rows] - 1 - power] * base**power

        # A convex piecewise-linear cost is the maximum of its segments' lines. The outer two are
        # extrapolated.
        slopes, exists = validation.segment_slopes(gencost)
        self.piecewise = np.flatnonzero(~polynomial)
        self.segment_output, segment = np.nonzero(exists)
        self.segment_cost = np.searchsorted(self.piecewise, self.segment_output)
        first_power, first_cost = (parameters[self.segment_output, 2 * segment + k] for k in (0, 1))
        used = self.in_use[self.segment_output]
        self.slopes = np.where(used, slopes[exists], 0)
        self.intercepts = np.where(used, first_cost - self.slopes * first_power, 0) / base
        self._base = base
        self.units = self._units(network)

    def _units(self, network: PowerNetwork) -> CostUnits:
        """Remove the constant costs and scale the others, so that the program is the same in any currency."""
        share = np.abs(network.load).sum() / max(network.running.sum(), 1) or 1.0
        limits = np.abs(np.hstack([network.output_bounds(reactive) for reactive in (False, True)]))
        output = np.minimum(limits.max(axis=0)[: self.outputs], share)
        marginal = polyval(output, np.abs(polyder(self.coefficients)), tensor=False)
        steepest = max(marginal.max(initial=0), self._base * np.abs(self.slopes).max(initial=0))
        unit = float(steepest) / POWER_FLOW.max_marginal_cost or 1.0
        at_zero = self.piecewise_costs(np.zeros(self.outputs))
        offset = float(self.coefficients[0].sum() + self._base * at_zero.sum())
        return CostUnits(unit, offset, POWER_FLOW.piecewise_weight * unit / self._base, at_zero)

    def polynomial_sum(self, output: Expression) -> Expression:
        """The sum of the polynomials without their constants, in the unit of the objective."""
        coefficients = self.coefficients / self.units.objective
        total: Expression = coefficients[1] @ output
        for power in range(2, validation.MAX_COST_DEGREE + 1):
            if len(rows := np.flatnonzero(coefficients[power])):
                total = total + coefficients[power, rows] @ output[rows] ** power
        return total

    def piecewise_costs(self, output: Floats) -> Floats:
        """Evaluate each piecewise-linear cost, divided by the base."""
        highest = np.full(len(self.piecewise), -np.inf)
        np.maximum.at(highest, self.segment_cost, self.intercepts + self.slopes * output[self.segment_output])
        return highest

    def per_generator(self, pg: Floats, qg: Floats) -> Floats:
        output = np.concatenate([pg, qg])[: self.outputs]
        cost: Floats = polyval(output, self.coefficients, tensor=False)
        cost[self.piecewise] += self._base * self.piecewise_costs(output)
        return cost[: len(pg)] + (cost[len(pg) :] if self.outputs > len(pg) else 0)


class CouplingRows(NamedTuple):
    """The rows `lower <= qg - slope * pg <= upper` for the listed generators."""

    generators: NDArray[np.intp]
    slope: Floats
    lower: Floats
    upper: Floats


def couplings(network: PowerNetwork) -> dict[str, CouplingRows]:
    """Return the rows of each block that couples real and reactive power."""
    return {
        "power_factor": power_factors(network),
        "curve_top": capability_curve(network, upper=True),
        "curve_bottom": capability_curve(network, upper=False),
    }


def power_factors(network: PowerNetwork) -> CouplingRows:
    """Fix qg / pg for each dispatchable load that has exactly one reactive limit at zero.

    The ratio is that of the other reactive limit to the real limit.
    """
    gen = network.case.gen
    qmin, qmax, pmin = (gen[:, column] for column in (Gen.QMIN, Gen.QMAX, Gen.PMIN))
    loads = network.running & (pmin < -validation.MIN_POWER) & (gen[:, Gen.PMAX] == 0)
    limit = np.where(qmin == 0, qmax, qmin)
    is_finite = np.maximum(np.abs(limit), -pmin) <= validation.MAX_CASE_VALUE
    rows = np.flatnonzero(loads & ((qmin == 0) != (qmax == 0)) & is_finite)
    return CouplingRows(rows, limit[rows] / gen[rows, Gen.PMIN], np.zeros(len(rows)), np.zeros(len(rows)))


def capability_curve(network: PowerNetwork, upper: bool) -> CouplingRows:
    """Return the sloping upper or lower edge of each generator's PQ capability curve."""
    gen = network.case.gen
    rows = np.flatnonzero(network.running & (gen[:, Gen.PC2] - gen[:, Gen.PC1] > validation.MIN_POWER))
    columns = [Gen.PC1, Gen.PC2, *((Gen.QC1MAX, Gen.QC2MAX) if upper else (Gen.QC1MIN, Gen.QC2MIN))]
    p1, p2, q1, q2 = gen[rows][:, columns].T / network.base
    slope = (q2 - q1) / (p2 - p1)
    bound, unbounded = q1 - slope * p1, np.full(len(rows), np.inf)
    limits = (-unbounded, bound) if upper else (bound, unbounded)
    return CouplingRows(rows, slope, *limits)
