from dataclasses import dataclass
from typing import Any

from centralpath.model.checks import positive_number
from centralpath.model.study import Study
from centralpath.model.study_checks import numbers


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Projection(Study):
    """Find the nonnegative vector with the sum `total` that is nearest to `point`."""

    KIND = "projection"

    point: Any
    total: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set_fields(point=numbers("point", self.point), total=positive_number("total", self.total))

    def sizes(self) -> dict[str, int]:
        return {"coordinates": len(self.point)}

    def shape(self) -> tuple[int, int]:
        return 1, len(self.point)
