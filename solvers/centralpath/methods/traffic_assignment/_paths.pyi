from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from centralpath.methods.traffic_assignment._links import LinkCosts
from centralpath.model.arrays import Floats, Indices
from centralpath.model.network import Paths

class ShortestPathTree:
    def __init__(
        self, out_starts: Indices, out: Indices, tail: Indices, head: Indices, passable: NDArray[np.uint8]
    ) -> None: ...

def generate_paths(
    network: LinkCosts,
    tree: ShortestPathTree,
    order: Indices,
    origin: Indices,
    destination: Indices,
    demand: Floats,
    paths: Paths,
    shift_flow: bool,
    check_stop: Callable[[], None],
) -> tuple[tuple[Indices, NDArray[np.int64], Indices, Floats], float]: ...
def equilibrate(
    network: LinkCosts, paths: Paths, target: float, max_passes: int, check_stop: Callable[[], None]
) -> float: ...
