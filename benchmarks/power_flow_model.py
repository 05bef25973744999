"""PGLib's AC optimal power flow, stated in CasADi with polar voltages.

The variables are the buses' angles and magnitudes and the generators' real and reactive power, in per unit.
The branch flows are substituted into the rows.
"""

from typing import Any

import numpy as np

from benchmarks.casadi_problem import CasadiProblem, ca
from centralpath import Result
from centralpath.model.arrays import Floats
from centralpath.studies import OptimalPowerFlow
from centralpath.studies.power_flow.columns import (
    ISOLATED_BUS,
    POLYNOMIAL,
    REFERENCE_BUS,
    Branch,
    Bus,
    Cost,
    Gen,
)


def casadi_power_flow(case: OptimalPowerFlow) -> CasadiProblem:
    """The model starts from flat voltages, with each generator midway between its limits."""
    base, (has_bus, has_gen) = case.base_mva, _in_service(case)
    bus, gen, branch = case.bus[has_bus], case.gen[has_gen], case.branch[case.branch[:, Branch.STATUS] > 0]
    position = {number: index for index, number in enumerate(bus[:, Bus.NUMBER])}
    at_gen, at_from, at_to = (
        [position[number] for number in numbers]
        for numbers in (gen[:, Gen.BUS], branch[:, Branch.FROM_BUS], branch[:, Branch.TO_BUS])
    )
    va, vm = ca.SX.sym("va", len(bus)), ca.SX.sym("vm", len(bus))
    pg, qg = ca.SX.sym("pg", len(gen)), ca.SX.sym("qg", len(gen))

    def by_bus(buses: list[int], values: Any) -> Any:
        return ca.DM(ca.Sparsity.triplet(len(bus), len(buses), buses, range(len(buses))), 1.0) @ values

    angle = va[at_from] - va[at_to]
    p_from, q_from, p_to, q_to = _branch_flows(branch, vm[at_from], vm[at_to], angle)
    p_load = (vm**2 * bus[:, Bus.GS] + bus[:, Bus.PD]) / base
    q_load = (-(vm**2) * bus[:, Bus.BS] + bus[:, Bus.QD]) / base
    max_flow = np.where(branch[:, Branch.RATE_A] > 0, branch[:, Branch.RATE_A] / base, np.inf)
    rows: list[tuple[Any, Floats | float, Floats | float]] = [
        (by_bus(at_gen, pg) - p_load - by_bus(at_from, p_from) - by_bus(at_to, p_to), 0.0, 0.0),
        (by_bus(at_gen, qg) - q_load - by_bus(at_from, q_from) - by_bus(at_to, q_to), 0.0, 0.0),
        (p_from**2 + q_from**2, -np.inf, max_flow**2),
        (p_to**2 + q_to**2, -np.inf, max_flow**2),
        (angle, np.radians(branch[:, Branch.ANGMIN]), np.radians(branch[:, Branch.ANGMAX])),
    ]
    max_angle = np.where(bus[:, Bus.TYPE] == REFERENCE_BUS, 0.0, np.inf)
    min_power, max_power = (
        gen[:, columns].T.ravel() / base for columns in ([Gen.PMIN, Gen.QMIN], [Gen.PMAX, Gen.QMAX])
    )
    return CasadiProblem(
        x=ca.vertcat(va, vm, pg, qg),
        f=_cost(case, pg * base),
        g=ca.vertcat(*(row for row, _, _ in rows)),
        start=np.concatenate([np.zeros(len(bus)), np.ones(len(bus)), (min_power + max_power) / 2]),
        lower=np.concatenate([-max_angle, bus[:, Bus.VMIN], min_power]),
        upper=np.concatenate([max_angle, bus[:, Bus.VMAX], max_power]),
        row_lower=np.concatenate([np.broadcast_to(lower, row.numel()) for row, lower, _ in rows]),
        row_upper=np.concatenate([np.broadcast_to(upper, row.numel()) for row, _, upper in rows]),
    )


def model_variables(case: OptimalPowerFlow, result: Result) -> Floats:
    """centralpath's solution, as the variables of `casadi_power_flow`."""
    (has_bus, has_gen), bus, gen = _in_service(case), result.tables["bus"], result.tables["gen"]
    power = [gen[name][has_gen] / case.base_mva for name in ("pg", "qg")]
    return np.concatenate([np.radians(bus["va"][has_bus]), bus["vm"][has_bus], *power])


def _in_service(case: OptimalPowerFlow) -> tuple[Any, Any]:
    return case.bus[:, Bus.TYPE] != ISOLATED_BUS, case.gen[:, Gen.STATUS] > 0


def _branch_flows(branch: Floats, v_from: Any, v_to: Any, angle: Any) -> tuple[Any, Any, Any, Any]:
    """The real and reactive power that enter each branch at its from end, and then at its to end."""
    admittance = 1 / (branch[:, Branch.R] + 1j * branch[:, Branch.X])
    g, b, charging = admittance.real, admittance.imag, branch[:, Branch.B] / 2
    # The ideal transformer at the from end scales and shifts the voltage that the pi section sees.
    v_from = v_from / np.where(branch[:, Branch.TAP] == 0, 1.0, branch[:, Branch.TAP])
    angle = angle - np.radians(branch[:, Branch.SHIFT])
    product = v_from * v_to
    real, imaginary = product * ca.cos(angle), product * ca.sin(angle)
    return (
        (v_from**2 - real) * g - imaginary * b,
        real * b - imaginary * g - v_from**2 * (b + charging),
        (v_to**2 - real) * g + imaginary * b,
        real * b + imaginary * g - v_to**2 * (b + charging),
    )


def _cost(case: OptimalPowerFlow, megawatts: Any) -> Any:
    costs = case.gencost
    if len(costs) != len(case.gen) or (costs[:, [Cost.MODEL, Cost.COUNT]] != (POLYNOMIAL, 3)).any():
        raise ValueError("PGLib's model needs one quadratic cost for each generator")
    quadratic, linear, constant = costs[_in_service(case)[1], Cost.PARAMETERS : Cost.PARAMETERS + 3].T
    return ca.sum1((megawatts * quadratic + linear) * megawatts + constant)
