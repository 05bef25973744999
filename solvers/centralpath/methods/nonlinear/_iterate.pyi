from centralpath.methods.components.problem import ScaledProblem
from centralpath.methods.nonlinear.settings import BarrierSettings
from centralpath.model.arrays import Floats, Indices, Mask

class PrimalPoint:
    v: Floats
    x: Floats
    g: Floats
    c: Floats
    gap: Floats
    objective: float
    theta: float
    squares: float
    max_residual: float
    barrier: float
    def phi(self, mu: float) -> float: ...

class BarrierDirection:
    rhs: Floats
    solution: Floats
    allowed: Floats
    dv: Floats
    barrier_gradient: Floats
    max_primal_step: float
    max_dual_step: float
    slope: float
    relative_size: float
    def __init__(self, iterate: BarrierIterate) -> None: ...

class BarrierIterate:
    n: int
    m: int
    bounds: int
    point: PrimalPoint
    trial: PrimalPoint
    y: Floats
    z: Floats
    index: Indices
    sign: Floats
    inequality: Mask
    gradient: Floats
    jacobian: Floats
    diagonal: Floats
    sigma: Floats
    objective_weight: float
    dual_regularization: float
    slack_reset_fraction: float
    primal_error: float
    dual_error: float
    gap_error: float
    dual_residual: float
    mean_product: float
    x_norm: float
    def __init__(
        self, problem: ScaledProblem, lower: Floats, upper: Floats, settings: BarrierSettings
    ) -> None: ...
    def move_trial(self, d: BarrierDirection, step: float) -> None: ...
    def complete_trial(self, objective: float) -> None: ...
    def narrow_bounds(self, amounts: Floats) -> None: ...
    def swap(self) -> None: ...
    def move_multipliers(self, d: BarrierDirection, y_step: float, z_step: float, mu: float) -> None: ...
    def signed_z(self) -> Floats: ...
    def measure(self) -> None: ...
    def barrier_error(self, mu: float) -> float: ...
    def shift_units(self) -> Floats: ...
    def set_diagonal(self, shift: float, dual_shift: float) -> None: ...
    def set_target(
        self, d: BarrierDirection, mu: float, predictor: BarrierDirection | None = None
    ) -> None: ...
    def set_rhs(self, d: BarrierDirection, c: Floats, dual_allowed: float, primal_allowed: float) -> None: ...
    def recover_direction(self, d: BarrierDirection, c: Floats, mu: float, fraction: float) -> bool: ...
    def mean_product_after(self, d: BarrierDirection) -> float: ...
