"""The interface of a numeric factorisation."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.stop import Stop

Signs = NDArray[np.int8]


class PivotRule(NamedTuple):
    """When a pivot is replaced, and by what.

    Both figures are relative to the pivot's mass: the sum of the sizes of the terms that make it up, which
    sets its rounding error. A replaced pivot takes the sign that was expected of it.
    """

    floor: float
    replacement: float
    enforce_signs: bool  # also replace a pivot whose sign is not the expected one
    inflation: float = 0.0  # the matrix's diagonal first grows by this share


class Inertia(NamedTuple):
    """How many pivots were positive, negative, and replaced (zero, to working accuracy)."""

    positive: int
    negative: int
    replaced: int


class Factorization(Protocol):
    """Factors matrices with the pattern of one `Analysis`. Values and vectors are in its pivot order."""

    @property
    def name(self) -> str: ...

    @property
    def threads(self) -> int: ...

    def factor(self, values: Floats, rule: PivotRule, stop: Stop) -> Inertia:
        """Factor the matrix with this lower triangle. Raises `Stopped` if told to stop."""

    def solve(self, vector: Floats) -> None:
        """Overwrite a right-hand side with its solution."""
