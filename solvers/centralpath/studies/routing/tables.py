"""The result tables and messages of a routing study."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.network import Paths, RoutingNetwork
from centralpath.model.result import Certificate, Residuals, Result, Status, make_result
from centralpath.model.tables import Table, Tables
from centralpath.studies.routing.data import RoutingStudy
from centralpath.studies.routing.path_generation import RoutingOutcome
from centralpath.studies.tables import list_first, summary
from centralpath.verify.routing import CheckedLengths

# A message names at most this many links or demands. The tables list them all.
MAX_NAMED_PAIRS = 5
# A string column stores every entry at the width of the longest, so `nodes` is omitted above this size.
MAX_PATH_TEXT_LENGTH = 5_000_000
UNDECIDED_MESSAGE = "no routing below capacity was found, but infeasibility was not proved"
ROUTING_MESSAGES = {
    Status.INACCURATE: "the gap could not be brought within the tolerance",
    Status.NUMERICAL_ERROR: "the costs overflowed; check the capacities and powers",
}


def routing_result(study: RoutingStudy, network: RoutingNetwork, outcome: RoutingOutcome) -> Result:
    objective, residuals, certificate = np.nan, Residuals(), None
    flow, shortest = np.full(len(network.tail), np.nan), np.full(len(network.demand), np.nan)
    message = ROUTING_MESSAGES.get(outcome.status, "")
    tables: Tables = {}
    proof, checked = outcome.proof, outcome.checked
    if outcome.status is Status.INFEASIBLE and proof is not None:
        objective, certificate = np.inf, Certificate(y=proof.shortest, z=proof.lengths)
        message, tables = _diagnosis(study, network, proof, outcome.paths)
    elif (paths := checked.paths if checked else outcome.paths) is not None:
        flow = paths.link_flows(len(flow))
        objective, prices = float(network.costs.total(flow).sum()), network.costs.price(flow)
        if checked is not None:
            residuals, prices, shortest = checked.residuals, checked.prices, checked.shortest
        if outcome.status is Status.INACCURATE and objective == np.inf:
            message = UNDECIDED_MESSAGE
        tables = _tables(study, network, paths, flow, prices, shortest)
        tables["summary"] = summary(objective=objective, relative_gap=residuals.gap) | tables["summary"]
    return make_result(
        outcome.status,
        len(shortest),
        len(flow),
        objective=objective,
        x=flow,
        y=shortest,
        z=np.zeros(len(flow)),
        residuals=residuals,
        certificate=certificate,
        method=outcome.method,
        message=message,
        tables=tables,
    )


def _tables(
    study: RoutingStudy, network: RoutingNetwork, paths: Paths, flow: Floats, prices: Floats, shortest: Floats
) -> Tables:
    cost = study.unit_costs(flow)
    path = _path_table(study, paths) | {"cost": paths.sums(cost)}
    path_totals = np.where(paths.flow > 0, paths.flow * path["cost"], 0)
    total_cost = np.bincount(paths.pair, path_totals, len(shortest))
    link = _link_table(study, flow) | {
        "cost": cost,
        "price": np.where(network.closed, np.inf, prices),
        "capacity_value": np.where(network.closed, np.nan, 0 - network.costs.capacity_derivative(flow)),
    }
    return {
        "summary": summary(total_cost=total_cost.sum(), total_demand=study.demand.sum()),
        "link": link,
        "demand": _demand_table(study) | {"cost": total_cost / study.demand, "price": shortest},
        "path": path,
        "step": {"link": paths.links},
    }


def _link_table(study: RoutingStudy, flow: Floats) -> Table:
    utilization = np.where(study.capacity > 0, flow / study.capacity, np.nan)
    return {"tail": study.tail, "head": study.head, "flow": flow, "utilisation": utilization}


def _demand_table(study: RoutingStudy) -> Table:
    return {"origin": study.origin, "destination": study.destination, "demand": study.demand}


def _path_table(study: RoutingStudy, paths: Paths) -> Table:
    steps, origin = np.diff(paths.starts), study.origin[paths.pair]
    table = {"origin": origin, "destination": study.destination[paths.pair]}
    heads = np.array([f" > {node}" for node in study.head.tolist()], object)
    widest = max(map(len, heads)) + max(len(str(node)) for node in study.tail.tolist())
    if len(steps) * int(steps.max(initial=0)) * widest <= MAX_PATH_TEXT_LENGTH:
        words, spans = heads[paths.links].tolist(), pairwise(paths.starts.tolist())
        routes = [f"{node}{''.join(words[a:b])}" for node, (a, b) in zip(origin.tolist(), spans, strict=True)]
        table["nodes"] = np.array(routes, str)
    return table | {"flow": paths.flow, "first_step": paths.starts[:-1], "steps": steps}


def _diagnosis(
    study: RoutingStudy, network: RoutingNetwork, proof: CheckedLengths, paths: Paths | None
) -> tuple[str, Tables]:
    stranded = network.needs_path & np.isinf(proof.shortest)
    demand = _demand_table(study) | {"reachable": np.isfinite(proof.shortest)}
    if paths is None:
        lost = study.demand[stranded].sum()
        named = _list_pairs(study.origin[stranded], study.destination[stranded])
        message = f"no allowed path leads {named}; {lost:.10g} of the demand cannot be routed"
        return message, {"summary": summary(fraction=0.0, unreachable_demand=lost), "demand": demand}
    flow = paths.link_flows(len(network.tail))
    fraction, full = 1 / np.max(flow / network.costs.capacity), proof.lengths > 0
    # The bound is the sum of capacity times length over a constant, so this is its derivative in each
    # capacity.
    gain = proof.lengths * proof.fraction / np.sum(proof.lengths * study.capacity)
    named = _list_pairs(study.tail[full], study.head[full])
    return f"the demand does not fit: {proof.fraction:.6%} of it fills the links {named}", {
        "summary": summary(fraction=fraction, fraction_bound=proof.fraction, unreachable_demand=0.0),
        "link": _link_table(study, fraction * flow) | {"bottleneck": full, "fraction_gain": gain},
        "demand": demand | {"limited": network.needs_path & (proof.shortest > 0)},
        "path": _path_table(study, paths._replace(flow=fraction * paths.flow)),
        "step": {"link": paths.links},
    }


def _list_pairs(starts: NDArray[Any], ends: NDArray[Any]) -> str:
    pairs = (f"from {start.item()!r} to {end.item()!r}" for start, end in zip(starts, ends, strict=True))
    return list_first(pairs, len(starts), MAX_NAMED_PAIRS)
