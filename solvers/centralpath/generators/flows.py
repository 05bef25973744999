"""Flows of several goods that share a network."""

import numpy as np
import scipy.sparse as sp

from centralpath.generators.arguments import MAX_NETWORK_COPIES, seeded
from centralpath.generators.network import planar_network
from centralpath.model.quadratic import LinearProgram

ROADS_PER_NODE = 2.0  # four meet at a typical junction
CUSTOMERS = 8  # of each commodity


def multicommodity_flow(nodes: int, commodities: int, seed: int = 0) -> LinearProgram:
    """The cheapest routing of each commodity from its depot to its customers, within shared capacities.

    There are about 4 variables per node and commodity. Capacities leave room for a routing that spreads
    over all roads, but not for everyone to take the shortest. One row of each commodity is redundant.
    """
    rng = seeded(seed, MAX_NETWORK_COPIES, nodes=nodes, commodities=commodities)
    network = planar_network(nodes, ROADS_PER_NODE, rng)
    each = np.arange(commodities)
    orders = rng.integers(5, 100, (CUSTOMERS, commodities))
    supply = np.zeros((nodes, commodities))
    np.subtract.at(supply, (rng.integers(nodes, size=orders.shape), each), orders)
    supply[rng.integers(nodes, size=commodities), each] += orders.sum(axis=0)

    spread = network.spread(supply)
    used = np.maximum(np.concatenate([spread, -spread]), 0.0).sum(axis=1)
    capacity = np.ceil(used * rng.uniform(1.1, 2.0, len(used)) + 0.2 * orders.mean())
    outflow = sp.vstack([network.incidence, -network.incidence]).T
    conservation = sp.kron(sp.eye_array(commodities), outflow, format="csr")
    sharing = sp.hstack([sp.eye_array(len(used), format="csr")] * commodities)
    return LinearProgram(
        c=(np.tile(network.length, 2) * rng.uniform(0.8, 1.2, (commodities, len(used)))).ravel(),
        A=sp.vstack([conservation, sharing]),
        row_lower=np.concatenate([supply.T.ravel(), np.full(len(used), -np.inf)]),
        row_upper=np.concatenate([supply.T.ravel(), capacity]),
        name=f"multicommodity-{nodes}x{commodities}",
    )
