"""Verification must reject wrong flows and certificates, whichever method produced them."""

from dataclasses import replace

import numpy as np
import pytest

from centralpath.model.network import Paths
from centralpath.model.stop import Stop
from centralpath.studies import DataNetwork, RoadNetwork
from centralpath.verify.routing import check_flows, check_lengths

# Two equal links from 2 to 3, and a free way round through zone 1.
ENDS = {"tail": [2, 2, 2, 1], "head": [3, 3, 1, 3], "origin": [2], "destination": [3]}
ROADS = RoadNetwork(**ENDS, capacity=1, free_flow_time=[1, 1, 0, 0], demand=2, first_thru_node=2)
DATA = DataNetwork(**ENDS, capacity=[2, 2, 0, 2], demand=2)


def status(study, routes, flow, prices=None):
    starts, links = np.cumsum([0, *map(len, routes)]), np.concatenate(routes).astype(np.int32)
    paths = Paths(np.zeros(len(flow), np.int32), starts, links, np.array(flow, float))
    with np.errstate(all="ignore"):
        return check_flows(study.network(), paths, 1e-8, Stop(), prices).status


@pytest.mark.parametrize("study", [ROADS, DATA])
def test_only_the_optimum_passes(study):
    assert status(study, [[0], [1]], [1, 1]) == "optimal"
    for routes, flow in (
        ([[0], [1]], [1.001, 0.999]),
        ([[0]], [2]),
        ([[0], [1]], [0.9, 0.9]),
        ([[0], [1]], [np.nan, 1]),
        ([[0], [0], [1]], [2, -1, 1]),
        ([[2, 3]], [2]),
        ([[0], [1], [2]], [1, 1, 0]),
        ([[0], [1], [3]], [1, 1, 0]),
    ):
        assert status(study, routes, flow) is None


def test_a_path_that_was_never_generated_counts():
    assert status(replace(ROADS, first_thru_node=1), [[0], [1]], [1, 1]) is None


def test_no_prices_make_a_poor_flow_optimal():
    for prices in np.random.default_rng(0).uniform(-1, 4, (50, 4)):
        assert status(DATA, [[0], [1]], [1.1, 0.9], prices) is None


@pytest.mark.parametrize(
    ("study", "lengths", "expected"),
    [
        (replace(DATA, demand=4), [1, 1, 0, 0], "infeasible"),
        (replace(DATA, demand=3.999999), [1, 1, 0, 0], None),
        (replace(DATA, demand=5), [1, 0, 0, 0], None),
        (DATA, [1, 1, 0, -5], None),
        (DATA, [0, 0, 0, 0], None),
        (DATA, [np.inf, np.inf, 0, 0], None),
        (replace(ROADS, demand=100), [1, 1, 0, 0], None),
    ],
)
def test_proofs_that_the_demand_cannot_fit(study, lengths, expected):
    assert check_lengths(study.network(), np.array(lengths, float), Stop()).status == expected
