from centralpath.model.arrays import Floats, Mask
from centralpath.model.smooth import SmoothData

START_WEIGHT: float

class LocalTests:
    def __init__(
        self, data: SmoothData, origin: Floats, start: Floats, start_rows: Floats, origin_rows: Floats
    ) -> None: ...
    def ranges(self, x: Floats, jacobian: Floats) -> tuple[Floats, float]: ...
    def row_errors(
        self, x: Floats, g: Floats, jacobian: Floats, ranges: Floats
    ) -> tuple[float, float, Floats, Floats]: ...
    def gap(self, g: Floats, y: Floats, column_gaps: Floats) -> float: ...
    def allowances(
        self, slope: Floats, curvature: Floats, ranges: Floats, size: float, floor: float
    ) -> tuple[Floats, float, bool]: ...
    def column_errors(
        self,
        x: Floats,
        ranges: Floats,
        reduced: Floats,
        gradient_noise: Floats,
        terms: Floats,
        allowed: Floats,
        curvature: Floats,
        size: float,
        tolerance: float,
    ) -> tuple[float, Floats, Floats, Mask]: ...
