"""The form of a problem that the nonlinear methods and their verifier work with."""

from typing import NamedTuple, Self

from centralpath.model.arrays import Floats
from centralpath.model.evaluator import Evaluator
from centralpath.model.problem import Program


class SmoothData(NamedTuple):
    """Minimise `sense * f(x)` subject to the bounds on g(x) and on x."""

    evaluator: Evaluator
    sense: float
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, problem: Program, evaluator: Evaluator) -> Self:
        sense = -1.0 if problem.maximize else 1.0
        return cls(evaluator, sense, problem.row_lower, problem.row_upper, problem.lower, problem.upper)


class Estimate(NamedTuple):
    """A point and its multipliers for the minimisation. At a solution, `sense * gradient = J'y + z`."""

    x: Floats
    y: Floats
    z: Floats
