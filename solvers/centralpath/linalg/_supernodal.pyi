from centralpath.linalg._panels import Panels
from centralpath.linalg._substitution import Substitution
from centralpath.linalg._team import Team
from centralpath.linalg.factorization import PivotRule, Signs
from centralpath.model.arrays import Floats, Indices

class SupernodalKernel:
    uses_blas: bool
    substitution: Substitution
    def __init__(
        self, layout: Panels, indptr: Indices, indices: Indices, signs: Signs, team: Team, threads: int
    ) -> None: ...
    def factor(
        self, matrix: Floats, rule: PivotRule, cancelled: bytearray, seconds: float
    ) -> tuple[int, int] | None: ...
