from centralpath.kkt._matrix import KktMatrix
from centralpath.model.arrays import Floats, Indices, Mask
from centralpath.model.quadratic import QuadraticData

class ConvexDirection:
    rhs: Floats
    solution: Floats
    dt: Floats
    dz: Floats
    target: Floats
    weight: float
    max_primal_step: float
    max_dual_step: float
    steps: tuple[float, float]
    def __init__(self, point: ConvexIterate) -> None: ...

class ConvexIterate:
    n: int
    m: int
    bounds: int
    x: Floats
    y: Floats
    t: Floats
    z: Floats
    index: Indices
    sign: Floats
    bound: Floats
    equation: Mask
    b: Floats
    Qx: Floats
    Ax: Floats
    signed_z: Floats
    residual: Floats
    bound_residual: Floats
    diagonal: Floats
    primal_objective: float
    dual_objective: float
    xQx: float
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
    def set_target(
        self, d: ConvexDirection, mu: float, predictor: ConvexDirection | None = None, weight: float = 1
    ) -> None: ...
    def set_centrality_target(
        self,
        d: ConvexDirection,
        base: ConvexDirection,
        primal_step: float,
        dual_step: float,
        low: float,
        high: float,
    ) -> None: ...
    def set_rhs(self, d: ConvexDirection) -> None: ...
    def recover_direction(self, d: ConvexDirection) -> None: ...
    def mu_after(self, d: ConvexDirection, primal_step: float, dual_step: float) -> float: ...
    def blocking_products(
        self, d: ConvexDirection, primal_step: float, dual_step: float
    ) -> tuple[float, float]: ...
    def move(self, d: ConvexDirection, primal_step: float, dual_step: float) -> None: ...
