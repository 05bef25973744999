from centralpath.model.quadratic import QuadraticData
from centralpath.presolve.postsolve import PostsolveStack

def reduce(data: QuadraticData) -> tuple[QuadraticData, PostsolveStack] | None: ...
