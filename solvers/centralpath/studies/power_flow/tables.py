"""A point as tables, in MW, MVAr, degrees and cost an hour."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.study import Table, Tables
from centralpath.studies.power_flow.columns import Branch, Bus, Gen
from centralpath.studies.power_flow.generators import Costs
from centralpath.studies.power_flow.network import Network
from centralpath.studies.power_flow.program import Point
from centralpath.studies.tables import summary

DEGREE = np.pi / 180


class _Limit(NamedTuple):
    table: str
    name: str  # of the limit in the case
    price: str  # its column in the table
    bound: Floats
    value: Floats
    unit: float  # what one per unit is in the table


def tables_of(net: Network, costs: Costs, point: Point, *, priced: bool) -> Tables:
    """`priced` says that the multipliers are those of a least cost."""
    state = {
        "bus": _buses(net, point),
        "gen": _generators(net, costs, point),
        "branch": _branches(net, point),
    }
    for table, columns in _prices(net, point).items():
        state[table] |= {name: v if priced else np.full(len(v), np.nan) for name, v in columns.items()}
    bus, gen, branch = state.values()
    figures = summary(
        model=net.case.model,
        cost=gen["cost"].sum(),
        generation=gen["pg"].sum(),
        load=bus["pd"].sum(),
        losses=branch["loss"].sum(),
        islands=len(np.unique(net.island[net.energised])),
    )
    return {"summary": figures, **({"binding": _binding(net, state)} if priced else {}), **state}


def _on_lines(net: Network, values: Floats, elsewhere: float = 0.0) -> Floats:
    column = np.full(len(net.case.branch), elsewhere)
    column[net.lines] = values
    return column


def _buses(net: Network, point: Point) -> Table:
    return {
        "bus": net.case.bus[:, Bus.NUMBER].astype(np.int64),
        "energised": net.energised,
        "vm": point.x.get("vm", 1.0 * net.energised),
        "va": point.x["va"] / DEGREE,
        "pd": net.base * net.load.real,
        "qd": net.base * net.load.imag,
    }


def _generators(net: Network, costs: Costs, point: Point) -> Table:
    pg, qg = point.x["pg"], point.x.get("qg", np.zeros(len(net.running)))
    return {
        "gen": np.arange(1, len(pg) + 1),
        "bus": net.case.gen[:, Gen.BUS].astype(np.int64),
        "in_service": net.running,
        "pg": net.base * pg,
        "qg": net.base * qg,
        "cost": costs.of_generators(pg, qg),
    }


def _branches(net: Network, point: Point) -> Table:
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
        "in_service": _on_lines(net, np.ones(len(sent))) > 0,
        **{name: _on_lines(net, net.base * flow + 0) for name, flow in flows.items()},
        "loss": _on_lines(net, net.base * (sent + returned).real),
        "loading": _on_lines(net, loading, np.nan),
        "angle": _on_lines(net, (va[net.start] - va[net.end]) / DEGREE, np.nan),
    }


def _sides(name: str, multipliers: Floats) -> Table:
    """What the cost would fall by if the upper, or the lower, limit gave way by one unit."""
    return {f"mu_{name}max": np.maximum(-multipliers, 0) + 0, f"mu_{name}min": np.maximum(multipliers, 0)}


def _prices(net: Network, point: Point) -> Tables:
    _, y, z = point
    base, no_buses, no_generators = net.base, np.zeros(net.buses), np.zeros(len(net.running))
    ends = (-y["from"], -y["to"]) if net.case.model == "ac" else (-z["flow"], z["flow"])
    return {
        "bus": {
            "lmp": np.where(net.energised, y["p"] / base, np.nan),
            "lmp_q": np.where(net.energised, y.get("q", no_buses) / base, np.nan),
            **_sides("v", net.energised * z.get("vm", no_buses)),
        },
        "gen": {
            **_sides("p", net.running * z["pg"] / base),
            **_sides("q", net.running * z.get("qg", no_generators) / base),
        },
        "branch": {
            "mu_sf": np.maximum(ends[0], 0) / base,
            "mu_st": np.maximum(ends[1], 0) / base,
            **_sides("ang", DEGREE * y["angle"]),
        },
    }


def _limits(net: Network, state: Tables) -> list[_Limit]:
    case, base, branch = net.case, net.base, state["branch"]
    rate = case.branch[:, Branch.RATE_A]
    limits = [
        _Limit("branch", "rate_a (from)", "mu_sf", rate, np.hypot(branch["pf"], branch["qf"]), base),
        _Limit("branch", "rate_a (to)", "mu_st", rate, np.hypot(branch["pt"], branch["qt"]), base),
    ]
    for table, value, lower, upper, unit in (
        ("branch", "angle", Branch.ANGMIN, Branch.ANGMAX, 1 / DEGREE),
        ("bus", "vm", Bus.VMIN, Bus.VMAX, 1.0),
        ("gen", "pg", Gen.PMIN, Gen.PMAX, base),
        ("gen", "qg", Gen.QMIN, Gen.QMAX, base),
    ):
        for column in (lower, upper):
            name, bound = column.name.lower(), getattr(case, table)[:, column]
            limits.append(_Limit(table, name, f"mu_{name}", bound, state[table][value], unit))
    return limits


def _binding(net: Network, state: Tables) -> Table:
    """By kind, and the dearest of each kind first. Clears the prices of all other limits in `state`."""
    # An interior point leaves each limit a little room and a little price. It binds if the room is the less.
    dearest = net.base * np.abs(np.nan_to_num(state["bus"]["lmp"])).max() or 1.0
    parts = []
    for table, name, column, bound, value, unit in _limits(net, state):
        price, room = state[table][column], np.abs(bound - value) / unit
        price[~(room < price * unit / dearest)] = 0
        rows = np.flatnonzero(price)
        rows = rows[np.argsort(-price[rows], kind="stable")]
        element, limit = np.full(len(rows), table), np.full(len(rows), name)
        parts.append((element, state[table][table][rows], limit, bound[rows], price[rows]))
    return stacked(("element", "number", "limit", "value", "price"), parts)


def stacked(names: Sequence[str], parts: Sequence[Sequence[NDArray[Any]]]) -> Table:
    """One table from several lists of its columns."""
    return dict(zip(names, map(np.concatenate, zip(*parts, strict=True)), strict=True))
