"""The interface of a numeric factorisation."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.stop import Stop

Signs = NDArray[np.int8]


class PivotRule(NamedTuple):
    """When a small pivot is replaced, and by what.

    `floor` and `replacement` are relative to the absolute sum of the terms that make up the pivot, which
    determines its rounding error. A replacement has the sign that was expected of the pivot.
    """

    floor: float
    replacement: float
    enforce_signs: bool  # also replace a pivot whose sign is not the expected one
    inflation: float = 0.0  # the diagonal is first increased by this fraction of itself


class Inertia(NamedTuple):
    """The numbers of positive, negative and replaced pivots. A replaced pivot was numerically zero."""

    positive: int
    negative: int
    replaced: int


class Factorization(Protocol):
    """Factors matrices with the pattern of one `Analysis`. Values and vectors are in its pivot order."""

    name: str
    threads: int

    def factor(self, values: Floats, rule: PivotRule, stop: Stop) -> Inertia:
        """Factor the matrix with this lower triangle. Raises `Stopped` if cancelled or out of time."""

    def solve(self, vector: Floats) -> None:
        """Overwrite a right-hand side with its solution."""
