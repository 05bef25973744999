"""The data of least-cost production."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from centralpath.model import checks
from centralpath.model.errors import InputError
from centralpath.model.study import Study
from centralpath.model.study_checks import names, numbers, require


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Production(Study):
    """Share `demand` among machines at the least cost, each between its `minimum` and its `capacity`.

    An output `x` costs `fixed_cost + linear_cost * x + quadratic_cost * x**2`. `capacity` has one entry for
    each machine, and may be infinite. In the other vectors one number stands for all machines.
    """

    KIND = "production"

    demand: float
    capacity: Any
    minimum: Any = 0.0
    fixed_cost: Any = 0.0
    linear_cost: Any = 0.0
    quadratic_cost: Any = 0.0
    machines: Sequence[str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        capacity = numbers("capacity", self.capacity, infinite=True)
        if not (count := len(capacity)):
            raise InputError("capacity is empty; there must be at least one machine")
        if abs(demand := checks.finite_number("demand", self.demand)) >= checks.INFINITE_BOUND:
            raise InputError(f"demand is {demand:g}; it must be below {checks.INFINITE_BOUND:g} in size")
        vectors = ("minimum", "fixed_cost", "linear_cost", "quadratic_cost")
        self._keep(
            demand=demand,
            capacity=capacity,
            machines=names("machines", self.machines, count),
            **{field: numbers(field, getattr(self, field), count) for field in vectors},
        )
        require("minimum", self.minimum, self.minimum <= capacity, "at most the capacity")
        require("quadratic_cost", self.quadratic_cost, self.quadratic_cost >= 0, "zero or more")

    def without(self, *machines: str) -> Self:
        """The study with these machines out of service: they make nothing, and cost nothing."""
        for name in machines:
            if not isinstance(name, str) or name not in (self.machines or ()):
                raise InputError(f"there is no machine {name!r}")
        runs = [name not in machines for name in self.machines or ()]
        stopped = ("minimum", "capacity", "fixed_cost")
        changes: dict[str, Any] = {field: np.where(runs, getattr(self, field), 0.0) for field in stopped}
        return replace(self, **changes)

    def sizes(self) -> dict[str, int]:
        return {"machines": len(self.capacity)}

    def shape(self) -> tuple[int, int]:
        return 1, len(self.capacity)
