"""The AC and DC formulations. Each has an elastic version, which minimises violations instead of cost."""

from typing import cast

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.expression import Expression
from centralpath.studies.power_flow import generators
from centralpath.studies.power_flow.blocks import BlockLayout, BlockProgram, Places
from centralpath.studies.power_flow.generators import CostUnits, GeneratorCosts
from centralpath.studies.power_flow.network import PowerNetwork
from centralpath.studies.power_flow.settings import POWER_FLOW
from centralpath.studies.power_flow.validation import MIN_POWER


class PowerFlowFormulation:
    """Builds `program`, in per unit and radians."""

    def __init__(self, network: PowerNetwork, costs: GeneratorCosts, *, elastic: bool) -> None:
        self._net, self._elastic = network, elastic
        units = CostUnits() if elastic else costs.units
        self.program = program = BlockProgram(BlockLayout(network, costs), units)
        # The penalty starts at one per unit, so that a relative gap is attainable if nothing is violated.
        self._penalty: Expression | float = 1.0
        self._from_incidence = network.bus_incidence(network.start)
        self._to_incidence = network.bus_incidence(network.end)
        self._gen_incidence = network.bus_incidence(network.gen_bus)

        va = program.variables("va", *network.angle_bounds())
        pg = program.variables("pg", *network.output_bounds(reactive=False))
        self._angle = va[network.start] - va[network.end]
        output = self._ac_equations(pg) if network.case.model == "ac" else self._dc_equations(pg)
        self._branch_limits("angle", self._angle, network.min_angle, network.max_angle)
        program.minimize(self._penalty if elastic else self._cost(costs, output))

    def _ac_equations(self, pg: Expression) -> Expression:
        """Add the AC equations in polar form. Returns the real and reactive outputs."""
        net, program = self._net, self.program
        vm = program.variables("vm", *net.voltage_bounds())
        loads, (q_min, q_max) = generators.power_factors(net), net.output_bounds(reactive=True)
        # The reactive limits of a load at constant power factor are implied by its real limits.
        q_min[loads.generators], q_max[loads.generators] = -np.inf, np.inf
        qg = program.variables("qg", q_min, q_max)
        square, product = vm**2, vm[net.start] * vm[net.end]
        cosine, sine = product * np.cos(self._angle), product * np.sin(self._angle)
        p = self._gen_incidence @ pg - net.shunt.real * square
        q = self._gen_incidence @ qg + net.shunt.imag * square

        limited = np.flatnonzero(np.isfinite(net.rate))
        rate = net.rate[limited]
        if self._elastic:
            overload = self._elastic_variables("overload", net.lines[limited], len(net.case.branch))
        ends = ("from", net.start, self._from_incidence, sine), ("to", net.end, self._to_incidence, -sine)
        for (name, bus, incidence, signed_sine), (own, mutual) in zip(ends, net.admittances(), strict=True):
            real = own.real * square[bus] + mutual.real * cosine + mutual.imag * signed_sine
            reactive = mutual.real * signed_sine - own.imag * square[bus] - mutual.imag * cosine
            p, q = p - incidence @ real, q - incidence @ reactive
            # With this scaling, the row changes like the apparent power at the limit, so it has the units of
            # the balance rows.
            apparent = (real[limited] ** 2 + reactive[limited] ** 2) * (0.5 / rate)
            body = apparent - overload if self._elastic else apparent
            program.constrain(name, net.lines[limited], body, None, 0.5 * rate)
        self._power_balance({"p": (p, net.load.real), "q": (q, net.load.imag)})

        for name, (rows, slope, lower, upper) in generators.couplings(net).items():
            program.constrain(name, rows, qg[rows] - slope * pg[rows], lower, upper)
        return cast("Expression", np.concatenate([pg, qg]))

    def _dc_equations(self, pg: Expression) -> Expression:
        """Add the DC equations. Flows are variables, so a zero reactance needs no special case."""
        net, program = self._net, self.program
        rate = np.full(len(net.lines), np.inf) if self._elastic else net.rate
        flow = program.variables("flow", -rate, rate, net.lines)
        drop = self._angle - net.impedance.imag * net.tap * flow
        program.constrain("ohm", net.lines, drop, net.shift, net.shift)
        if self._elastic:
            self._branch_limits("loading", flow, -net.rate, net.rate)
        p = self._gen_incidence @ pg - self._from_incidence @ flow + self._to_incidence @ flow
        self._power_balance({"p": (p, net.load.real + net.shunt.real)})
        return pg

    def _power_balance(self, sides: dict[str, tuple[Expression, Floats]]) -> None:
        net = self._net
        buses = np.flatnonzero(net.energized if self._elastic else net.energized | net.stranded)
        if self._elastic:
            loaded = np.flatnonzero(net.energized & (net.base * net.load.real > MIN_POWER)).astype(np.int32)
            load = net.load[loaded]
            shed = self.program.variables("shed", np.zeros(len(loaded)), load.real, loaded, net.buses)
            self._penalty += shed.sum()
            shed_power = {"p": shed, "q": load.imag / load.real * shed}
        for name, (supply, demand) in sides.items():
            if self._elastic:
                supply = supply + net.bus_incidence(loaded) @ shed_power[name]
            self._two_sided_rows(name, buses, net.buses, supply[buses], demand[buses], demand[buses])

    def _branch_limits(self, name: str, value: Expression, lower: Floats, upper: Floats) -> None:
        """Add a row for each line on which `value` has a finite bound."""
        limited = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        places, size = self._net.lines[limited], len(self._net.case.branch)
        self._two_sided_rows(name, places, size, value[limited], lower[limited], upper[limited])

    def _two_sided_rows(
        self, name: str, places: Places, size: int, body: Expression, lower: Floats, upper: Floats
    ) -> None:
        """Add rows between two bounds. In the elastic program, NAME_under and NAME_over relax them."""
        if self._elastic:
            under = self._elastic_variables(f"{name}_under", places, size)
            over = self._elastic_variables(f"{name}_over", places, size)
            body = body + under - over
        self.program.constrain(name, places, body, lower, upper, size)

    def _elastic_variables(self, name: str, places: Places, size: int) -> Expression:
        """Add nonnegative variables, and add their sum to the penalty."""
        zeros = np.zeros(len(places))
        excess = self.program.variables(name, zeros, zeros + np.inf, places, size)
        self._penalty += POWER_FLOW.violation_weight * excess.sum()
        return excess

    def _cost(self, costs: GeneratorCosts, output: Expression) -> Expression:
        total = costs.polynomial_sum(output[: costs.outputs])
        if len(costs.piecewise) == 0:
            return total
        bound = np.where(costs.in_use[costs.piecewise], np.inf, 0)
        cost = self.program.variables("cost", -bound, bound)
        used = np.flatnonzero(costs.in_use[costs.segment_output])
        slopes, unit = costs.slopes[used], costs.units.piecewise
        intercepts = (costs.intercepts - np.take(costs.units.piecewise_offsets, costs.segment_cost))[used]
        above = cost[costs.segment_cost[used]] - slopes / unit * output[costs.segment_output[used]]
        self.program.constrain("segment", used, above, intercepts / unit, None)
        return total + POWER_FLOW.piecewise_weight * cost.sum()
