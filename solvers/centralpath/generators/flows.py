"""Minimum-cost multicommodity flow."""

import numpy as np
import scipy.sparse as sp

from centralpath.generators.arguments import MAX_TOTAL_NODES, check_sizes, seeded_rng
from centralpath.generators.network import planar_network
from centralpath.model.quadratic import LinearProgram

ROADS_PER_NODE = 2.0  # so that four roads meet at a typical junction
CUSTOMERS_PER_COMMODITY = 8


def multicommodity_flow(nodes: int, commodities: int, seed: int = 0) -> LinearProgram:
    """Generate a minimum-cost multicommodity flow problem on a planar network.

    Each commodity is sent from its depot to its customers, and all commodities share the capacities of the
    links. The capacities allow a routing that uses all links, but not one along shortest paths alone.

    Args:
        nodes: The number of nodes of the network.
        commodities: The number of commodities.
        seed: The seed of the random numbers. The same arguments always give the same problem.

    Returns:
        A problem with about 4 variables for each node and commodity. One flow conservation row of each
        commodity is redundant.

    Raises:
        InputError: If a size is not a positive integer, the product of the sizes exceeds 10
            million, or the seed is negative.

    Example:
        >>> from centralpath import solve
        >>> from centralpath.generators import multicommodity_flow
        >>> problem = multicommodity_flow(nodes=25, commodities=2)
        >>> len(problem.c), str(solve(problem).status)
        (200, 'optimal')
    """
    check_sizes(MAX_TOTAL_NODES, nodes=nodes, commodities=commodities)
    rng = seeded_rng(seed)
    network = planar_network(nodes, ROADS_PER_NODE, rng)
    each = np.arange(commodities)
    orders = rng.integers(5, 100, (CUSTOMERS_PER_COMMODITY, commodities))
    supply = np.zeros((nodes, commodities))
    np.subtract.at(supply, (rng.integers(nodes, size=orders.shape), each), orders)
    supply[rng.integers(nodes, size=commodities), each] += orders.sum(axis=0)

    flow = network.electrical_flow(supply)
    used = np.maximum(np.concatenate([flow, -flow]), 0.0).sum(axis=1)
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
