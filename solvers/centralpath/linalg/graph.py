"""The pattern of a symmetric matrix."""

from typing import NamedTuple

from centralpath.model.arrays import Indices


class Graph(NamedTuple):
    """Each node's neighbours: both triangles, no diagonal, no duplicates, in any order."""

    indptr: Indices
    indices: Indices

    @property
    def size(self) -> int:
        return len(self.indptr) - 1
