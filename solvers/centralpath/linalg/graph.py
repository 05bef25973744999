"""The pattern of a symmetric matrix."""

from typing import NamedTuple

from centralpath.model.arrays import Indices


class Graph(NamedTuple):
    """Adjacency lists: both triangles, without the diagonal or duplicates, in any order."""

    indptr: Indices
    indices: Indices

    @property
    def size(self) -> int:
        return len(self.indptr) - 1
