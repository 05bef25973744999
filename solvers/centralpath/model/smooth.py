"""A problem as nonlinear methods and their check see it."""

from typing import NamedTuple

from centralpath.model.arrays import Floats
from centralpath.model.evaluator import Evaluator


class SmoothData(NamedTuple):
    """Minimise `sense * f(x)` within the bounds."""

    evaluator: Evaluator
    sense: float
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats


class Estimate(NamedTuple):
    """A point and its multipliers, for the minimisation: `sense * gradient = J'y + z`."""

    x: Floats
    y: Floats
    z: Floats
