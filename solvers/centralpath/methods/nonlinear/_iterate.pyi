from centralpath.methods.components.problem import ScaledProblem
from centralpath.model.arrays import Floats, Indices, Mask

class Point:
    v: Floats
    x: Floats
    g: Floats
    c: Floats
    gap: Floats
    objective: float
    theta: float
    squares: float
    largest_residual: float
    barrier: float
    def phi(self, mu: float) -> float: ...

class Direction:
    rhs: Floats
    solution: Floats
    allowed: Floats
    primal_limit: float
    dual_limit: float
    slope: float
    relative_size: float
    def __init__(self, iterate: Iterate) -> None: ...

class Iterate:
    n: int
    m: int
    bounds: int
    point: Point
    trial: Point
    y: Floats
    z: Floats
    node: Indices
    sign: Floats
    inequality: Mask
    gradient: Floats
    jacobian: Floats
    diagonal: Floats
    weight: float
    softness: float
    reset_share: float
    primal_error: float
    dual_error: float
    gap_error: float
    dual_residual: float
    mean_product: float
    largest_x: float
    def __init__(self, problem: ScaledProblem, lower: Floats, upper: Floats) -> None: ...
    def move_trial(self, d: Direction, step: float) -> None: ...
    def assess_trial(self, objective: float) -> None: ...
    def swap(self) -> None: ...
    def move_multipliers(self, d: Direction, y_step: float, z_step: float, mu: float) -> None: ...
    def bound_forces(self) -> Floats: ...
    def measure(self) -> None: ...
    def centring_error(self, mu: float) -> float: ...
    def write_diagonal(self, shift: float, row_shift: float) -> None: ...
    def aim(self, d: Direction, mu: float, predictor: Direction | None = None) -> None: ...
    def write_rhs(self, d: Direction, c: Floats, dual_allowed: float, primal_allowed: float) -> None: ...
    def complete(self, d: Direction, c: Floats, mu: float, fraction: float) -> bool: ...
    def mean_product_after(self, d: Direction) -> float: ...
