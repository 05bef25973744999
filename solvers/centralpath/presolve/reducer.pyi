from centralpath.model.quadratic import QuadraticData
from centralpath.presolve.journal import Journal

def reduce(data: QuadraticData) -> tuple[QuadraticData, Journal] | None: ...
