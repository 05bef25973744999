from typing import Protocol

from centralpath.model.arrays import Csr, Floats, Indices
from centralpath.model.smooth import SmoothData

class _Substitution(Protocol):
    @property
    def rows(self) -> Indices: ...
    @property
    def weights(self) -> Floats: ...
    @property
    def targets(self) -> Floats: ...

class ScaledFunctions:
    n: int
    m: int
    objective_scale: float
    row_scale: Floats
    jacobian_pattern: Csr
    hessian_pattern: Csr | None
    def __init__(
        self,
        data: SmoothData,
        columns: Indices,
        rows: Indices,
        substitution: _Substitution,
        shift: Floats,
        unit: Floats,
    ) -> None: ...
    def set_scales(self, objective_scale: float, row_scale: Floats) -> None: ...
    def restore_x(self, x: Floats) -> Floats: ...
    def values(self, x: Floats, rows: Floats) -> float: ...
    def derivatives(self, x: Floats, gradient: Floats, jacobian: Floats) -> bool: ...
    def hessian(self, x: Floats, objective_weight: float, y: Floats, entries: Floats) -> None: ...

def row_maxima(indptr: Indices, entries: Floats, out: Floats) -> None: ...
