"""The result tables and messages of a routing study."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.network import Paths, RoutingNetwork
from centralpath.model.result import Certificate, Result, Status, make_result
from centralpath.model.tables import Table, Tables
from centralpath.studies.routing.data import RoutingStudy
from centralpath.studies.tables import list_first, summary
from centralpath.verify.routing import CheckedFlows, CheckedLengths

# A message names at most this many links or demands. The tables list them all.
MAX_NAMED_PAIRS = 5
# A string column stores every entry at the width of the longest, so `nodes` is omitted above this size.
MAX_PATH_TEXT_LENGTH = 5_000_000
UNDECIDED_MESSAGE = (
    "no routing below capacity was found, but infeasibility was not proved; "
    "the demand is very close to the most that fits, so reduce it slightly"
)
ADVICE = "raise the tolerance, or reduce the demand if links are almost full"
ROUTING_MESSAGES = {
    Status.INACCURATE: f"the gap could not be brought within the tolerance; {ADVICE}",
    Status.NUMERICAL_ERROR: "the costs overflowed; check the capacities and powers",
}


@dataclass
class RoutingOutcome:
    """The state at the end of a solve.

    `paths` is the latest routing, and is used only if there are no `checked` flows. With a `proof` of
    infeasibility, it is the routing of lowest maximum utilisation.
    """

    status: Status = Status.INACCURATE
    method: str = "equilibration"
    checked: CheckedFlows | None = None
    proof: CheckedLengths | None = None
    paths: Paths | None = None


def routing_result(study: RoutingStudy, network: RoutingNetwork, outcome: RoutingOutcome) -> Result:
    demands, links = study.shape()
    status, proof, checked = outcome.status, outcome.proof, outcome.checked
    message = ROUTING_MESSAGES.get(status, "")
    result = make_result(status, demands, links, z=np.zeros(links), method=outcome.method, message=message)
    if status is Status.INFEASIBLE and proof is not None:
        message, tables = _diagnosis(study, network, proof, outcome.paths)
        certificate = Certificate(y=proof.shortest, z=proof.lengths)
        return replace(result, objective=np.inf, certificate=certificate, message=message, tables=tables)
    if (paths := checked.paths if checked else outcome.paths) is None:
        return result
    flow = paths.link_flows(links)
    objective, prices = float(network.costs.total(flow).sum()), network.costs.price(flow)
    if checked is not None:
        result, prices = replace(result, y=checked.shortest, residuals=checked.residuals), checked.prices
        result = replace(result, violation=checked.violation)
        message = f"{checked.failure}; {ADVICE}" if status is Status.INACCURATE else message
    if status is Status.INACCURATE and objective == np.inf:
        message = UNDECIDED_MESSAGE
    tables = _tables(study, network, paths, flow, prices, result.y)
    tables["summary"] = summary(objective=objective, relative_gap=result.residuals.gap) | tables["summary"]
    return replace(result, objective=objective, x=flow, message=message, tables=tables)


def _tables(
    study: RoutingStudy, network: RoutingNetwork, paths: Paths, flow: Floats, prices: Floats, shortest: Floats
) -> Tables:
    cost = study.unit_costs(flow)
    path = _path_table(study, paths) | {"cost": paths.sums(cost)}
    path_totals = np.where(paths.flow > 0, paths.flow * path["cost"], 0)
    total_cost = np.bincount(paths.pair, path_totals, len(shortest))
    capacity_value = np.where(network.closed, np.nan, 0 - network.costs.capacity_derivative(flow))
    link = {"cost": cost, "price": np.where(network.closed, np.inf, prices), "capacity_value": capacity_value}
    return {
        "summary": summary(total_cost=total_cost.sum(), total_demand=study.demand.sum()),
        "link": _link_table(study, flow) | link,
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
        message += ", so add links or set those demands to 0"
        return message, {"summary": summary(fraction=0.0, unreachable_demand=lost), "demand": demand}
    flow = paths.link_flows(len(network.tail))
    fraction, full = 1 / np.max(flow / network.costs.capacity), proof.lengths > 0
    # The bound is the sum of capacity times length over a constant, so this is its derivative in each
    # capacity.
    gain = proof.lengths * proof.fraction / np.sum(proof.lengths * study.capacity)
    named = _list_pairs(study.tail[full], study.head[full])
    message = f"the demand does not fit: {proof.fraction:.6%} of it fills the links {named}"
    return f"{message}; reduce it, or add capacity there", {
        "summary": summary(fraction=fraction, fraction_bound=proof.fraction, unreachable_demand=0.0),
        "link": _link_table(study, fraction * flow) | {"bottleneck": full, "fraction_gain": gain},
        "demand": demand | {"limited": network.needs_path & (proof.shortest > 0)},
        "path": _path_table(study, paths._replace(flow=fraction * paths.flow)),
        "step": {"link": paths.links},
    }


def _list_pairs(starts: NDArray[Any], ends: NDArray[Any]) -> str:
    pairs = (f"from {start.item()!r} to {end.item()!r}" for start, end in zip(starts, ends, strict=True))
    return list_first(pairs, len(starts), MAX_NAMED_PAIRS)
