from centralpath.model.arrays import Indices
from centralpath.model.graph import Nodes

def check_nodes(nodes: Nodes, variables: int, limit: int) -> tuple[Indices, Indices]: ...
