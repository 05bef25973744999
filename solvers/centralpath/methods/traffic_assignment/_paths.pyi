from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats, Indices
from centralpath.model.network import Paths

class Links:
    def __init__(
        self, fixed: Floats, scale: Floats, capacity: Floats, power: Floats, knee: float
    ) -> None: ...
    def load(self, flow: Floats) -> None: ...
    def flows(self) -> Floats: ...

class Tree:
    def __init__(
        self, out_starts: Indices, out: Indices, tail: Indices, head: Indices, passable: NDArray[np.uint8]
    ) -> None: ...

def extend(
    network: Links,
    tree: Tree,
    order: Indices,
    origin: Indices,
    destination: Indices,
    demand: Floats,
    paths: Paths,
    moving: bool,
    check_stop: Callable[[], None],
) -> tuple[tuple[Indices, NDArray[np.int64], Indices, Floats], float]: ...
def even_out(
    network: Links, paths: Paths, goal: float, reviews: int, check_stop: Callable[[], None]
) -> float: ...
