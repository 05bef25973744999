"""Collects the arrays on which an answer is verified."""

from centralpath.studies.power_flow import generators
from centralpath.studies.power_flow.columns import Bus
from centralpath.studies.power_flow.network import PowerNetwork
from centralpath.verify.grid import Grid, Lines, OutputCosts


def make_grid(net: PowerNetwork, costs: generators.GeneratorCosts) -> Grid:
    is_ac = net.case.model == "ac"
    bounds = {"va": net.angle_bounds(), "pg": net.output_bounds(reactive=False)}
    if is_ac:
        bounds |= {"vm": net.voltage_bounds(), "qg": net.output_bounds(reactive=True)}
    circuit = net.impedance, net.charging, net.tap, net.shift
    return Grid(
        is_ac=is_ac,
        base=net.base,
        bus_numbers=net.case.bus[:, Bus.NUMBER],
        load=net.load,
        shunt=net.shunt.astype(complex),
        gen_bus=net.gen_bus,
        running=net.running,
        lines=Lines(net.lines, net.start, net.end, *circuit, net.rate, net.min_angle, net.max_angle),
        bounds=bounds,
        couplings=generators.couplings(net) if is_ac else {},
        costs=OutputCosts(costs.coefficients, costs.segment_output, costs.slopes, costs.intercepts),
    )
