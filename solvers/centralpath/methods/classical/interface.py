"""The interface between a classical method and its driver, `driver/classical_driver.py`.

A method is a generator `(Context) -> Iterator[Step]`. It yields its starting point, and then each iterate. It
needs no convergence test, because the driver stops once it has verified a point. The method returns if it can
make no more progress. It raises `Terminated` to give a reason, or `InputError` if the problem does not suit
it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from centralpath.kkt.indefinite import IndefiniteSystem
from centralpath.methods.components.problem import ScaledProblem
from centralpath.model.arrays import Floats
from centralpath.model.options import Options
from centralpath.model.smooth import Estimate
from centralpath.model.stop import Stop


class Step(NamedTuple):
    """An iterate of `Context.problem`. At a solution, `gradient + J'y = z`."""

    x: Floats
    y: Floats
    z: Floats
    mu: float = math.nan  # the barrier or penalty parameter
    length: float = 0.0  # of the step to this iterate
    may_be_last: bool = True  # False continues past a verified point, for a method with a stricter test


@dataclass
class Context:
    problem: ScaledProblem  # unscaled until the method calls `scale_at`
    x: Floats  # the start: within the bounds on x, and in the domain of the functions and their gradients
    warm: Estimate  # the caller's start and multipliers, for `problem.reduce`
    options: Options
    stop: Stop  # for factorisations, and for loops that may run long between two iterates
    system: IndefiniteSystem | None = None  # a method that has one sets it, for the result's statistics


ClassicalMethod = Callable[[Context], Iterator[Step]]
