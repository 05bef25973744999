"""A connected, planar network like a transmission grid or a road map."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import splu

from centralpath.model.arrays import Floats


@dataclass(frozen=True)
class PlanarNetwork:
    incidence: "sp.csr_array[np.float64]"  # links by nodes: 1 where a link starts, -1 where it ends
    length: Floats

    def electrical_flow(self, supply: Floats) -> Floats:
        """Return the link currents for each column of `supply`, which must sum to zero.

        The resistance of a link is its length.
        """
        weighted = sp.diags_array(1 / self.length) @ self.incidence[:, 1:]
        laplacian = sp.csc_array(self.incidence[:, 1:].T @ weighted)
        return np.asarray(weighted @ splu(laplacian, permc_spec="MMD_AT_PLUS_A").solve(supply[1:]))


def planar_network(nodes: int, links_per_node: float, rng: np.random.Generator) -> PlanarNetwork:
    """Place nodes on a perturbed grid, and join neighbours by a spanning tree and random extra links."""
    width = math.ceil(math.sqrt(nodes))
    node = np.arange(nodes, dtype=np.int32)
    position = np.column_stack(divmod(node, width)) + rng.uniform(-0.3, 0.3, (nodes, 2))
    inner = node[node % width < width - 1]
    start = np.concatenate([inner, node, inner])
    end = np.concatenate([inner + 1, node + width, inner + width + 1])
    start, end = start[end < nodes], end[end < nodes]

    rank = rng.permutation(len(start)) + 1.0
    tree = minimum_spanning_tree(sp.csr_array((rank, (start, end)), shape=(nodes, nodes)))
    order = np.where(np.isin(rank, tree.data), 0.0, rng.uniform(1, 2, len(start))).argsort(kind="stable")
    chosen = np.sort(order[: round(links_per_node * nodes)])
    start, end = start[chosen], end[chosen]
    identity = sp.eye_array(nodes, format="csr")
    length = np.linalg.norm(position[start] - position[end], axis=1)
    return PlanarNetwork(identity[start] - identity[end], length)
