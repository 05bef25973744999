"""The form of a problem that the nonlinear methods and their verifier work with."""

from typing import Any, NamedTuple, Self

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.evaluator import Evaluator
from centralpath.model.nonlinear import Callbacks, NonlinearProgram
from centralpath.model.problem import Program


class UserScales(NamedTuple):
    """The typical magnitudes that the caller has given. Zero leaves the choice to the method."""

    variables: Floats | float = 0.0
    rows: Floats | float = 0.0
    objective: float = 0.0


class SmoothData(NamedTuple):
    """Minimise `sense * f(x)` subject to the bounds on g(x) and on x."""

    evaluator: Evaluator
    sense: float
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    start: Floats | None = None  # as stated in the problem, even if a solve has a warm start
    scales: UserScales = UserScales()
    has_callbacks: bool = False  # those are evaluated only near the start and the iterates

    @classmethod
    def of(cls, problem: Program, evaluator: Evaluator) -> Self:
        sense = -1.0 if problem.maximize else 1.0
        data = cls(evaluator, sense, problem.row_lower, problem.row_upper, problem.lower, problem.upper)
        if not isinstance(problem, NonlinearProgram):
            return data
        given: list[Any] = [problem.variable_scale, problem.row_scale, problem.objective_scale]
        scales = UserScales(*(0.0 if scale is None else scale for scale in given))
        has_callbacks = isinstance(problem.functions, Callbacks)
        return data._replace(start=problem.start, scales=scales, has_callbacks=has_callbacks)

    @property
    def origin(self) -> Floats:
        """The point within the bounds that is nearest to zero."""
        return np.minimum(np.maximum(self.lower, 0), self.upper)

    @property
    def stated_start(self) -> Floats:
        return np.minimum(np.maximum(self.lower, 0 if self.start is None else self.start), self.upper)


class Estimate(NamedTuple):
    """A point and its multipliers for the minimisation. At a solution, `sense * gradient = J'y + z`."""

    x: Floats
    y: Floats
    z: Floats
