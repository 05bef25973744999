"""A routing outcome as a result, with its tables and its message."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.network import Network, Paths
from centralpath.model.result import Certificate, Residuals, Result, Status
from centralpath.model.study import Table, Tables
from centralpath.studies.routing.data import Routing
from centralpath.studies.routing.search import Outcome
from centralpath.studies.tables import summary
from centralpath.verify.routing import CheckedLengths

# A message names this many links or demands; the tables have them all.
NAMED = 5
# A column of text is as wide as its longest entry, so paths are spelt out only up to this many characters.
MOST_CHARACTERS = 5_000_000
NO_ROUTING = "no routing below capacity was found, nor a proof that there is none"
MESSAGES = {
    Status.INACCURATE: "the gap could not be brought within the tolerance",
    Status.NUMERICAL_ERROR: "the costs overflowed; check the capacities and powers",
}


def result_of(study: Routing, network: Network, outcome: Outcome) -> Result:
    objective, residuals, certificate = np.nan, Residuals(), None
    flow, least = np.full(len(network.tail), np.nan), np.full(len(network.demand), np.nan)
    message = MESSAGES.get(outcome.status, "")
    tables: Tables = {}
    proof, checked = outcome.proof, outcome.checked
    if outcome.status is Status.INFEASIBLE and proof is not None:
        objective, certificate = np.inf, Certificate(y=proof.least, z=proof.lengths)
        message, tables = _diagnosis(study, network, proof, outcome.paths)
    elif (paths := checked.paths if checked else outcome.paths) is not None:
        flow = paths.link_flows(len(flow))
        objective, prices = float(network.costs.total(flow).sum()), network.costs.price(flow)
        if checked is not None:
            residuals, prices, least = checked.residuals, checked.prices, checked.least
        if outcome.status is Status.INACCURATE and objective == np.inf:
            message = NO_ROUTING
        tables = _tables(study, network, paths, flow, prices, least)
        tables["summary"] = summary(objective=objective, relative_gap=residuals.gap) | tables["summary"]
    return Result(
        status=outcome.status,
        objective=objective,
        x=flow,
        y=least,
        z=np.zeros(len(flow)),
        iterations=0,
        residuals=residuals,
        certificate=certificate,
        method=outcome.method,
        message=message,
        tables=tables,
    )


def _tables(
    study: Routing, network: Network, paths: Paths, flow: Floats, prices: Floats, least: Floats
) -> Tables:
    cost = study.unit_costs(flow)
    path = _path_table(study, paths) | {"cost": paths.sums(cost)}
    paid = np.bincount(paths.pair, np.where(paths.flow > 0, paths.flow * path["cost"], 0), len(least))
    link = _link_table(study, flow) | {
        "cost": cost,
        "price": np.where(network.closed, np.inf, prices),
        "capacity_value": np.where(network.closed, np.nan, 0 - network.costs.capacity_derivative(flow)),
    }
    return {
        "summary": summary(total_cost=paid.sum(), total_demand=study.demand.sum()),
        "link": link,
        "demand": _demand_table(study) | {"cost": paid / study.demand, "price": least},
        "path": path,
        "step": {"link": paths.links},
    }


def _link_table(study: Routing, flow: Floats) -> Table:
    utilisation = np.where(study.capacity > 0, flow / study.capacity, np.nan)
    return {"tail": study.tail, "head": study.head, "flow": flow, "utilisation": utilisation}


def _demand_table(study: Routing) -> Table:
    return {"origin": study.origin, "destination": study.destination, "demand": study.demand}


def _path_table(study: Routing, paths: Paths) -> Table:
    steps, origin = np.diff(paths.starts), study.origin[paths.pair]
    table = {"origin": origin, "destination": study.destination[paths.pair]}
    heads = np.array([f" > {node}" for node in study.head.tolist()], object)
    widest = max(map(len, heads)) + max(len(str(node)) for node in study.tail.tolist())
    if len(steps) * int(steps.max(initial=0)) * widest <= MOST_CHARACTERS:
        words, spans = heads[paths.links].tolist(), pairwise(paths.starts.tolist())
        routes = [f"{node}{''.join(words[a:b])}" for node, (a, b) in zip(origin.tolist(), spans, strict=True)]
        table["nodes"] = np.array(routes, str)
    return table | {"flow": paths.flow, "first_step": paths.starts[:-1], "steps": steps}


def _diagnosis(
    study: Routing, network: Network, proof: CheckedLengths, paths: Paths | None
) -> tuple[str, Tables]:
    stranded = network.travels & np.isinf(proof.least)
    demand = _demand_table(study) | {"reachable": np.isfinite(proof.least)}
    if paths is None:
        lost = study.demand[stranded].sum()
        named = _named(study.origin[stranded], study.destination[stranded])
        message = f"no allowed path leads {named}; {lost:.10g} of the demand cannot travel"
        return message, {"summary": summary(fraction=0.0, unreachable_demand=lost), "demand": demand}
    flow = paths.link_flows(len(network.tail))
    fraction, full = 1 / np.max(flow / network.costs.capacity), proof.lengths > 0
    # The bound is capacity times length over a constant, so this is its derivative in each capacity.
    gain = proof.lengths * proof.fraction / np.sum(proof.lengths * study.capacity)
    message = (
        f"the demand does not fit: {proof.fraction:.6%} of it fills the links "
        f"{_named(study.tail[full], study.head[full])}"
    )
    return message, {
        "summary": summary(fraction=fraction, fraction_bound=proof.fraction, unreachable_demand=0.0),
        "link": _link_table(study, fraction * flow) | {"bottleneck": full, "fraction_gain": gain},
        "demand": demand | {"limited": network.travels & (proof.least > 0)},
        "path": _path_table(study, paths._replace(flow=fraction * paths.flow)),
        "step": {"link": paths.links},
    }


def _named(starts: NDArray[Any], ends: NDArray[Any]) -> str:
    pairs = zip(starts[:NAMED].tolist(), ends[:NAMED].tolist(), strict=True)
    more = f" and {len(starts) - NAMED:,} more" if len(starts) > NAMED else ""
    return ", ".join(f"from {start!r} to {end!r}" for start, end in pairs) + more
