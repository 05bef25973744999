"""Small networks, and reference solutions that share no code with the library."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import linprog, minimize

import centralpath
from centralpath.studies import DataNetwork, RoadNetwork, read_data_network

EXAMPLES = Path(__file__).resolve().parents[3] / "examples" / "studies" / "routing"


def town(**changes):
    return replace(centralpath.read(EXAMPLES / "town_net.tntp", toll_weight=0.02), **changes)


def eight_nodes(given=False, scale=1.0):
    paths = EXAMPLES / "paths.csv" if given else None
    study = read_data_network(EXAMPLES / "links.csv", demands=EXAMPLES / "demands.csv", paths=paths)
    return replace(study, demand=scale * study.demand)


def random_layout(random, nodes=6, links=9, demands=4):
    """A ring, so that everything is reachable, and random links, some of them parallel or loops."""
    ring = np.arange(nodes)
    return {
        "tail": np.r_[ring, random.integers(nodes, size=links)],
        "head": np.r_[np.roll(ring, -1), random.integers(nodes, size=links)],
        "capacity": random.uniform(2, 10, nodes + links),
        "origin": np.r_[0, random.integers(nodes, size=demands)],
        "destination": np.r_[3, random.integers(nodes, size=demands)],
        "demand": random.uniform(1, 8, demands + 1),
    }


def random_roads(seed):
    random = np.random.default_rng(seed)
    layout = random_layout(random)
    choices = {"free_flow_time": [0, 1, 2, 3.5], "b": [0, 0.15, 1, 2], "power": [0, 0.5, 1, 2.5, 4]}
    costs = {field: random.choice(values, len(layout["tail"])) for field, values in choices.items()}
    return RoadNetwork(**layout, **costs, first_thru_node=seed % 2, system_optimum=seed % 3 == 0)


def random_data(seed):
    random = np.random.default_rng(seed)
    layout = random_layout(random)
    return DataNetwork(**layout, delay=random.choice([0, 0.1, 1], len(layout["tail"])))


def all_paths(study):
    """The matrices of links by paths and of demands by paths. A self-trip has one path, with no links."""
    found = []

    def walk(row, nodes, links):
        if nodes[-1] == study.destination[row]:
            if getattr(study, "paths", None) is None or tuple(nodes) in study.paths:
                found.append((row, links))
        elif not (links and isinstance(study, RoadNetwork) and nodes[-1] < study.first_thru_node):
            for link in np.flatnonzero(study.tail == nodes[-1]):
                if study.head[link] not in nodes:
                    walk(row, [*nodes, study.head[link]], [*links, link])

    for row, origin in enumerate(study.origin):
        walk(row, [origin], [])
    C, A = np.zeros((len(study.tail), len(found))), np.zeros((len(study.origin), len(found)))
    for column, (row, links) in enumerate(found):
        C[links, column] = A[row, column] = 1
    return C, A


def largest_fraction(study):
    """The fraction that fits, and path flows for the whole demand in the same proportions."""
    C, A = all_paths(study)
    fit = linprog(
        np.r_[np.zeros(C.shape[1]), 1],
        A_ub=np.c_[C, -study.capacity],
        b_ub=np.zeros(len(C)),
        A_eq=np.c_[A, np.zeros(len(A))],
        b_eq=study.demand,
    )
    return 1 / fit.fun, fit.x[:-1]


def objective_at(study, flow):
    if isinstance(study, DataNetwork):
        return np.sum(flow / np.maximum(study.capacity - flow, 1e-9) + study.delay * flow)
    rise = study.b * (np.maximum(flow, 0) / study.capacity) ** study.power
    rise /= 1 if study.system_optimum else study.power + 1
    return flow @ (study.free_flow_time * (1 + rise) + study.fixed_cost)


def independent_solve(study):
    """The objective and the link flows, by SLSQP over every path."""
    C, A = all_paths(study)
    C = C * (study.demand @ A)
    start = largest_fraction(study)[1] / (study.demand @ A)
    size = 1 + objective_at(study, C @ start)
    rows = [{"type": "eq", "fun": lambda x: A @ x - 1, "jac": lambda x: A}]
    if isinstance(study, DataNetwork):
        rows.append(
            {"type": "ineq", "fun": lambda x: study.capacity * (1 - 1e-4) - C @ x, "jac": lambda x: -C}
        )
    best = minimize(
        lambda x: objective_at(study, C @ x) / size,
        start,
        method="SLSQP",
        jac="3-point",
        bounds=[(0, 1)] * len(start),
        constraints=rows,
        options={"ftol": 1e-14, "maxiter": 500},
    )
    return best.fun * size, C @ best.x
