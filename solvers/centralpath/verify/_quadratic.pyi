from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData

def row_errors(
    data: QuadraticData, scales: object, x: Floats, y: Floats
) -> tuple[float, float, Floats, float, float]: ...
def column_errors(
    data: QuadraticData,
    scales: object,
    x: Floats,
    z: Floats,
    reduced_costs: Floats,
    abs_sums: Floats,
    tolerance: float,
) -> tuple[float, float, float]: ...
def bound_distances(
    data: QuadraticData, origin: Floats, activity: Floats, abs_sums: Floats
) -> tuple[Floats, Floats]: ...
