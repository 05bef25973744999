from enum import IntEnum

from centralpath.methods.simplex.settings import SimplexSettings
from centralpath.model.arrays import Csr, Floats, Indices
from centralpath.model.stop import Stop

class StepResult(IntEnum):
    STEPPED = 0
    FINISHED = 1
    NO_PIVOT = 2
    FAILED = 3
    RETRY = 4

class Basis:
    values: Floats
    reduced_costs: Floats
    costs: Floats
    lowers: Floats
    uppers: Floats
    slots: Indices
    ranges: Floats
    ray: Floats
    batch_iterations: int
    step: float
    primal_tolerance: float
    dual_tolerance: float
    min_pivot: float
    perturbation: float
    factor_nonzeros: int
    nonzeros: int
    def __init__(self, A: Csr, settings: SimplexSettings, stop: Stop) -> None: ...
    def set_basic_variables(self, variables: Indices, min_pivot: float) -> None: ...
    def recompute(self) -> None: ...
