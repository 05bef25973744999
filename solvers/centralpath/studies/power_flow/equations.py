"""The AC and DC models, each either at least cost or with its limits allowed to give."""

from typing import cast

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.expression import Expression
from centralpath.studies.power_flow import generators
from centralpath.studies.power_flow.generators import Costs
from centralpath.studies.power_flow.network import Network
from centralpath.studies.power_flow.program import Layout, Places, Program
from centralpath.studies.power_flow.validation import LEAST_POWER

# In the search for why a case has no solution, passing a limit weighs this much more than shedding load.
VIOLATION_WEIGHT = 100.0


def formulate(network: Network, costs: Costs, *, elastic: bool = False) -> Program:
    return _Formulation(network, costs, elastic).program


class _Formulation:
    def __init__(self, network: Network, costs: Costs, elastic: bool) -> None:
        self._net, self._elastic = network, elastic
        self.program = program = Program(Layout(network, costs))
        self._penalty: Expression | float = 0.0
        self._live = np.flatnonzero(network.energised if elastic else network.energised | network.stranded)
        self._into_start, self._into_end = network.into_buses(network.start), network.into_buses(network.end)
        self._into_bus = network.into_buses(network.gen_bus)

        va = program.variables("va", *network.angle_bounds())
        pg = program.variables("pg", *network.output_bounds(reactive=False))
        self._angle = va[network.start] - va[network.end]
        output = self._alternating(pg) if network.case.model == "ac" else self._direct(pg)
        self._limit("angle", self._angle, network.least_angle, network.most_angle)
        program.minimize(self._penalty if elastic else self._cost(costs, output))

    def _alternating(self, pg: Expression) -> Expression:
        net, program = self._net, self.program
        vm = program.variables("vm", *net.voltage_bounds())
        loads, (least, most) = generators.power_factors(net), net.output_bounds(reactive=True)
        least[loads.generators], most[loads.generators] = -np.inf, np.inf  # they follow from the real limits
        qg = program.variables("qg", least, most)
        square, product = vm**2, vm[net.start] * vm[net.end]
        cosine, sine = product * np.cos(self._angle), product * np.sin(self._angle)
        p = self._into_bus @ pg - net.shunt.real * square
        q = self._into_bus @ qg + net.shunt.imag * square

        limited = np.flatnonzero(np.isfinite(net.rate))
        rate = net.rate[limited]
        overload = self._excess("overload", net.lines[limited], len(net.case.branch))
        ends = ("from", net.start, self._into_start, sine), ("to", net.end, self._into_end, -sine)
        for (name, bus, into, leading), (own, mutual) in zip(ends, net.admittances(), strict=True):
            real = own.real * square[bus] + mutual.real * cosine + mutual.imag * leading
            reactive = mutual.real * leading - own.imag * square[bus] - mutual.imag * cosine
            p, q = p - into @ real, q - into @ reactive
            # Scaled so that at the limit it changes as the apparent power does, as the balances are.
            apparent = (real[limited] ** 2 + reactive[limited] ** 2) * (0.5 / rate)
            body = apparent if overload is None else apparent - overload
            program.constrain(name, net.lines[limited], body, None, 0.5 * rate)
        self._balance({"p": (p, net.load.real), "q": (q, net.load.imag)})

        for name, (rows, slope, lower, upper) in (
            ("power_factor", loads),
            ("curve_top", generators.capability_curve(net, upper=True)),
            ("curve_bottom", generators.capability_curve(net, upper=False)),
        ):
            program.constrain(name, rows, qg[rows] - slope * pg[rows], lower, upper)
        return cast("Expression", np.concatenate([pg, qg]))

    def _direct(self, pg: Expression) -> Expression:
        """Flows are variables, so a branch without reactance is no special case."""
        net, program = self._net, self.program
        rate = np.full(len(net.lines), np.inf) if self._elastic else net.rate
        flow = program.variables("flow", -rate, rate, net.lines)
        drop = self._angle - net.impedance.imag * net.tap * flow
        program.constrain("ohm", net.lines, drop, net.shift, net.shift)
        if self._elastic:
            self._limit("loading", flow, -net.rate, net.rate)
        p = self._into_bus @ pg - self._into_start @ flow + self._into_end @ flow
        self._balance({"p": (p, net.load.real + net.shunt.real)})
        return pg

    def _balance(self, sides: dict[str, tuple[Expression, Floats]]) -> None:
        net, live = self._net, self._live
        if self._elastic:
            loaded = np.flatnonzero(net.energised & (net.base * net.load.real > LEAST_POWER)).astype(np.int32)
            load = net.load[loaded]
            shed = self.program.variables("shed", np.zeros(len(loaded)), load.real, loaded, net.buses)
            self._penalty += shed.sum()
            relief = {"p": shed, "q": load.imag / load.real * shed}
        for name, (supply, demand) in sides.items():
            supply = (supply + net.into_buses(loaded) @ relief[name] if self._elastic else supply)[live]
            short, spare = (self._excess(f"{name}_{way}", live, net.buses) for way in ("short", "spare"))
            if short is not None and spare is not None:
                supply = supply + short - spare
            self.program.constrain(name, live, supply, demand[live], demand[live])

    def _limit(self, name: str, value: Expression, lower: Floats, upper: Floats) -> None:
        """Rows for the lines on which `value` has a bound."""
        limited = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        places, body, size = self._net.lines[limited], value[limited], len(self._net.case.branch)
        under, over = (self._excess(f"{name}_{way}", places, size) for way in ("under", "over"))
        if under is not None and over is not None:
            body = body + under - over
        self.program.constrain(name, places, body, lower[limited], upper[limited], size)

    def _excess(self, name: str, places: Places, size: int) -> Expression | None:
        """Variables by which limits may give, if they may."""
        if not self._elastic:
            return None
        excess = self.program.variables(
            name, np.zeros(len(places)), np.full(len(places), np.inf), places, size
        )
        self._penalty += VIOLATION_WEIGHT * excess.sum()
        return excess

    def _cost(self, costs: Costs, output: Expression) -> Expression:
        total = costs.polynomial_sum(output[: costs.outputs])
        if len(costs.piecewise) == 0:
            return total
        room = np.where(costs.in_use[costs.piecewise], np.inf, 0)
        cost = self.program.variables("cost", -room, room)
        used = np.flatnonzero(costs.in_use[costs.segment_output])
        above = cost[costs.segment_cost[used]] - costs.slopes[used] * output[costs.segment_output[used]]
        self.program.constrain("segment", used, above, costs.intercepts[used], None)
        return total + self._net.base * cost.sum()
