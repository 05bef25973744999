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
    """Allocate a demand to machines at minimum cost, keeping each output within its limits.

    An output `x` costs `fixed_cost + linear_cost * x + quadratic_cost * x**2`. `capacity` has one entry per
    machine. Each of the other vectors may be a scalar, which then applies to all machines.

    Attributes:
        demand: The total output required.
        capacity: The maximum output of each machine, which may be infinite.
        minimum: The minimum output of each machine.
        fixed_cost: The cost that does not depend on the output.
        linear_cost: The cost per unit of output.
        quadratic_cost: The coefficient of the squared output, which must not be negative.
        machines: The machines' names. The default is "1", "2" and so on.

    Raises:
        InputError: A field is not valid.

    Example:
        >>> import centralpath
        >>> from centralpath.studies import Production
        >>> result = centralpath.solve(Production(demand=100, capacity=[60, 90], linear_cost=[14, 8]))
        >>> result.tables["machine"]["output"].round(3).tolist()
        [10.0, 90.0]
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
        self._set_fields(demand=demand, capacity=capacity, machines=names("machines", self.machines, count))
        self._check_vectors(numbers, count, "minimum", "fixed_cost", "linear_cost", "quadratic_cost")
        require("minimum", self.minimum, self.minimum <= capacity, "at most the capacity")
        require("quadratic_cost", self.quadratic_cost, self.quadratic_cost >= 0, "zero or more")

    def without(self, *machines: str) -> Self:
        """Take machines out of service, so that they produce nothing and cost nothing.

        Args:
            *machines: The names of the machines.

        Returns:
            A changed copy of the study.

        Raises:
            InputError: There is no machine with one of the names.
        """
        for name in machines:
            if not isinstance(name, str) or name not in (self.machines or ()):
                raise InputError(f"there is no machine {name!r}")
        in_service = [name not in machines for name in self.machines or ()]
        zeroed = ("minimum", "capacity", "fixed_cost")
        changes: dict[str, Any] = {field: np.where(in_service, getattr(self, field), 0.0) for field in zeroed}
        return replace(self, **changes)

    def sizes(self) -> dict[str, int]:
        return {"machines": len(self.capacity)}

    def shape(self) -> tuple[int, int]:
        return 1, len(self.capacity)
