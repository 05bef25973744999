"""What passes between a textbook method and its driver, `solving/textbook.py`.

A method is a generator `(Run) -> Iterator[Step]`. It yields its start, and then each iterate. It needs no
test of convergence: the driver stops asking once a point is verified. It returns when it can get no further,
and raises `GaveUp` if it can say why, or `InputError` if the problem does not suit it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from centralpath.methods.components.problem import ScaledProblem
from centralpath.model.arrays import Floats
from centralpath.model.options import Options
from centralpath.model.result import Statistics, Status
from centralpath.model.smooth import Estimate
from centralpath.model.stop import Stop

# No run that is going anywhere takes more, unless its method says so.
MOST_ITERATIONS = 3000


class Step(NamedTuple):
    """An iterate in the terms of `Run.problem`, so that at a solution `gradient + J'y = z`."""

    x: Floats
    y: Floats
    z: Floats
    mu: float = math.nan  # the barrier parameter, or the like
    length: float = 0.0  # of the step that led here
    may_be_last: bool = True  # False goes on even from a verified point, for a stricter test of its own


@dataclass
class Run:
    """One solve. A method may set the last two fields."""

    problem: ScaledProblem  # counts its evaluations; unscaled until the method calls `scale_at`
    x: Floats  # the start: within the bounds on x, and where the functions and their gradients exist
    options: Options
    stop: Stop  # for factorisations, and for loops that may run long between two iterates
    warm: Estimate | None = None  # the caller's start with its multipliers, for `problem.reduce`
    most_iterations: int = MOST_ITERATIONS  # unless the caller gave a limit
    statistics: Callable[[dict[str, float]], Statistics] | None = None  # as `IndefiniteSystem.statistics`


class GaveUp(Exception):  # an ending, not an error
    """Ends a run with one of the statuses that need no proof."""

    def __init__(self, status: Status, message: str = "") -> None:
        super().__init__(message)
        self.status, self.message = status, message


TextbookMethod = Callable[[Run], Iterator[Step]]
