"""The result tables of an optimal power flow, in MW, MVAr, degrees and cost per hour."""

from typing import NamedTuple

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.tables import Table, Tables
from centralpath.studies.power_flow.blocks import BlockPoint
from centralpath.studies.power_flow.columns import Branch, Bus, Gen
from centralpath.studies.power_flow.generators import GeneratorCosts
from centralpath.studies.power_flow.network import PowerNetwork
from centralpath.studies.tables import largest_first, stacked, summary

DEGREE = np.pi / 180


class _CaseLimit(NamedTuple):
    table: str
    name: str  # The column of the case that holds the limit.
    price: str  # The column of the result that holds its multiplier.
    bound: Floats
    value: Floats
    unit: float  # The factor from per unit to the table's units.


def state_tables(net: PowerNetwork, costs: GeneratorCosts, point: BlockPoint, *, priced: bool) -> Tables:
    """Tabulate a point. Prices are NaN unless `priced`, which says that the point minimises the cost."""
    bus, gen, branch = _buses(net, point), _generators(net, costs, point), _branches(net, point)
    state = {"bus": bus, "gen": gen, "branch": branch}
    for table, columns in _prices(net, point).items():
        state[table] |= {name: v if priced else np.full(len(v), np.nan) for name, v in columns.items()}
    figures = summary(
        model=net.case.model,
        cost=gen["cost"].sum(),
        generation=gen["pg"].sum(),
        load=bus["pd"].sum(),
        losses=branch["loss"].sum(),
        islands=len(np.unique(net.island[net.energized])),
    )
    return {"summary": figures, **({"binding": _binding(net, state)} if priced else {}), **state}


def _branch_column(net: PowerNetwork, values: Floats, fill: float = 0.0) -> Floats:
    column = np.full(len(net.case.branch), fill)
    column[net.lines] = values
    return column


def _buses(net: PowerNetwork, point: BlockPoint) -> Table:
    return {
        "bus": net.case.bus[:, Bus.NUMBER].astype(np.int64),
        "energised": net.energized,
        "vm": point.x.get("vm", 1.0 * net.energized),
        "va": point.x["va"] / DEGREE,
        "pd": net.base * net.load.real,
        "qd": net.base * net.load.imag,
    }


def _generators(net: PowerNetwork, costs: GeneratorCosts, point: BlockPoint) -> Table:
    pg, qg = point.x["pg"], point.x.get("qg", np.zeros(len(net.running)))
    return {
        "gen": np.arange(1, len(pg) + 1),
        "bus": net.case.gen[:, Gen.BUS].astype(np.int64),
        "in_service": net.running,
        "pg": net.base * pg,
        "qg": net.base * qg,
        "cost": costs.per_generator(pg, qg),
    }


def _branches(net: PowerNetwork, point: BlockPoint) -> Table:
    branch, va = net.case.branch, point.x["va"]
    if net.case.model == "ac":
        sent, returned = net.flows(point.x["vm"] * np.exp(1j * va))
    else:
        sent = point.x["flow"][net.lines].astype(np.complex128)
        returned = np.negative(sent)
    flows = {"pf": sent.real, "qf": sent.imag, "pt": returned.real, "qt": returned.imag}
    loading = np.where(np.isfinite(net.rate), 100 * np.maximum(abs(sent), abs(returned)) / net.rate, np.nan)
    return {
        "branch": np.arange(1, len(branch) + 1),
        "from_bus": branch[:, Branch.FROM_BUS].astype(np.int64),
        "to_bus": branch[:, Branch.TO_BUS].astype(np.int64),
        "in_service": _branch_column(net, np.ones(len(sent))) > 0,
        **{name: _branch_column(net, net.base * flow + 0) for name, flow in flows.items()},
        "loss": _branch_column(net, net.base * (sent + returned).real),
        "loading": _branch_column(net, loading, np.nan),
        "angle": _branch_column(net, (va[net.start] - va[net.end]) / DEGREE, np.nan),
    }


def _bound_multipliers(name: str, multipliers: Floats) -> Table:
    """Split multipliers into the savings from relaxing the upper and the lower limit by one unit."""
    return {f"mu_{name}max": np.maximum(-multipliers, 0) + 0, f"mu_{name}min": np.maximum(multipliers, 0)}


def _prices(net: PowerNetwork, point: BlockPoint) -> Tables:
    _, y, z = point
    base, no_buses, no_generators = net.base, np.zeros(net.buses), np.zeros(len(net.running))
    ends = (-y["from"], -y["to"]) if net.case.model == "ac" else (-z["flow"], z["flow"])
    return {
        "bus": {
            "lmp": np.where(net.energized, y["p"] / base, np.nan),
            "lmp_q": np.where(net.energized, y.get("q", no_buses) / base, np.nan),
            **_bound_multipliers("v", net.energized * z.get("vm", no_buses)),
        },
        "gen": {
            **_bound_multipliers("p", net.running * z["pg"] / base),
            **_bound_multipliers("q", net.running * z.get("qg", no_generators) / base),
        },
        "branch": {
            "mu_sf": np.maximum(ends[0], 0) / base,
            "mu_st": np.maximum(ends[1], 0) / base,
            **_bound_multipliers("ang", DEGREE * y["angle"]),
        },
    }


def _limits(net: PowerNetwork, state: Tables) -> list[_CaseLimit]:
    case, base, branch = net.case, net.base, state["branch"]
    rate = case.branch[:, Branch.RATE_A]
    limits = [
        _CaseLimit("branch", "rate_a (from)", "mu_sf", rate, np.hypot(branch["pf"], branch["qf"]), base),
        _CaseLimit("branch", "rate_a (to)", "mu_st", rate, np.hypot(branch["pt"], branch["qt"]), base),
    ]
    for table, value, lower, upper, unit in (
        ("branch", "angle", Branch.ANGMIN, Branch.ANGMAX, 1 / DEGREE),
        ("bus", "vm", Bus.VMIN, Bus.VMAX, 1.0),
        ("gen", "pg", Gen.PMIN, Gen.PMAX, base),
        ("gen", "qg", Gen.QMIN, Gen.QMAX, base),
    ):
        for column in (lower, upper):
            name, bound = column.name.lower(), getattr(case, table)[:, column]
            limits.append(_CaseLimit(table, name, f"mu_{name}", bound, state[table][value], unit))
    return limits


def _binding(net: PowerNetwork, state: Tables) -> Table:
    """List the binding limits by kind and decreasing price, and zero the other prices in `state`."""
    # At an interior point, every limit has a positive slack and price. It binds if the scaled slack is
    # smaller.
    max_price = net.base * np.abs(np.nan_to_num(state["bus"]["lmp"])).max() or 1.0
    parts = []
    for table, name, column, bound, value, unit in _limits(net, state):
        price, slack = state[table][column], np.abs(bound - value) / unit
        price[~(slack < price * unit / max_price)] = 0
        rows = largest_first(np.flatnonzero(price), price)
        element, limit = np.full(len(rows), table), np.full(len(rows), name)
        parts.append((element, state[table][table][rows], limit, bound[rows], price[rows]))
    return stacked(("element", "number", "limit", "value", "price"), parts)
