from centralpath.model.arrays import Indices
from centralpath.model.graph import Nodes

def measure(nodes: Nodes, variables: int, limit: int) -> tuple[Indices, Indices]: ...
