from centralpath.kkt._matrix import KktMatrix
from centralpath.model.arrays import Floats, Indices, Mask
from centralpath.model.quadratic import QuadraticData

class Direction:
    rhs: Floats
    solution: Floats
    dt: Floats
    dz: Floats
    target: Floats
    weight: float
    primal_limit: float
    dual_limit: float
    def __init__(self, point: Iterate) -> None: ...

class Iterate:
    n: int
    m: int
    bounds: int
    x: Floats
    y: Floats
    t: Floats
    z: Floats
    node: Indices
    sign: Floats
    limit: Floats
    equation: Mask
    b: Floats
    Qx: Floats
    Aty: Floats
    Ax: Floats
    signed_z: Floats
    residual: Floats
    bound_residual: Floats
    diagonal: Floats
    primal_objective: float
    dual_objective: float
    curvature: float
    complementarity: float
    mu: float
    primal_residual: float
    dual_residual: float
    primal_size: float
    dual_size: float
    primal_error: float
    dual_error: float
    def __init__(self, data: QuadraticData, K: KktMatrix, unit: Floats) -> None: ...
    def measure(self) -> None: ...
    def aim(self, d: Direction, mu: float, predictor: Direction | None = None) -> None: ...
    def aim_at_outliers(
        self, d: Direction, base: Direction, primal_step: float, dual_step: float, low: float, high: float
    ) -> None: ...
    def write_rhs(self, d: Direction) -> None: ...
    def complete(self, d: Direction) -> None: ...
    def mu_after(self, d: Direction, primal_step: float, dual_step: float) -> float: ...
    def blocking_products(
        self, d: Direction, primal_step: float, dual_step: float
    ) -> tuple[float, float]: ...
    def move(self, d: Direction, primal_step: float, dual_step: float) -> None: ...
