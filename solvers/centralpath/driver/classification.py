"""Finds the class of a problem, and holds the forms of it that the methods need."""

from functools import cached_property

import numpy as np

from centralpath.derivatives import evaluator_for
from centralpath.derivatives.quadratic import quadratic_from
from centralpath.driver.convexity import Convexity, convexity_of
from centralpath.methods.components.problem import find_substitution
from centralpath.methods.components.start import random_point_near
from centralpath.model.evaluator import Evaluator
from centralpath.model.methods import ProblemClass
from centralpath.model.nonlinear import Callbacks, NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.problem import Program
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.smooth import SmoothData
from centralpath.model.stop import Stop

# Constraints count as linear if their gradients agree at the start and at this many random points.
LINEARITY_PROBES = 3


class ClassifiedProblem:
    """A problem as the caller stated it. Each property is computed once, and only if a method needs it."""

    def __init__(self, stated: Program, options: Options, stop: Stop) -> None:
        self.stated, self._options, self._stop = stated, options, stop
        self.sense = -1.0 if stated.maximize else 1.0

    @cached_property
    def evaluator(self) -> Evaluator:
        return evaluator_for(self.stated)

    @cached_property
    def smooth(self) -> SmoothData:
        return SmoothData.of(self.stated, self.evaluator)

    @cached_property
    def quadratic(self) -> QuadraticProgram | None:
        """The problem as a linear or quadratic program, convex or not, if it is one."""
        stated = self.stated
        if isinstance(stated, QuadraticProgram):
            return stated
        if isinstance(stated.functions, Callbacks) or not stated.functions.is_quadratic:
            return None
        return quadratic_from(stated, self.evaluator)

    @cached_property
    def convexity(self) -> Convexity:
        """Any problem but a quadratic program counts as nonconvex.

        The test may factor Q, so a caller that knows the answer from an earlier problem assigns it instead.
        """
        if self.quadratic is None:
            return Convexity.NONCONVEX
        return convexity_of(self.quadratic, self._options, self._stop)

    @property
    def problem_class(self) -> ProblemClass:
        """The narrowest class that contains the problem."""
        return next(filter(self.is_in, ProblemClass))

    def is_in(self, problem_class: ProblemClass) -> bool:
        match problem_class:
            case ProblemClass.LINEAR:
                return self.quadratic is not None and (self.quadratic.Q is None or self.quadratic.Q.nnz == 0)
            case ProblemClass.CONVEX_QUADRATIC:
                return self.convexity is not Convexity.NONCONVEX
            case ProblemClass.LINEARLY_CONSTRAINED:
                return self.quadratic is not None or self._has_linear_constraints()
        return True

    @np.errstate(all="ignore")
    def _has_linear_constraints(self) -> bool:
        """Found by sampling, which works for callbacks too. A wrong answer cannot cause a false verdict."""
        assert isinstance(self.stated, NonlinearProgram)
        data, pattern, random = self.smooth, self.evaluator.jacobian_pattern, np.random.default_rng(0)
        x = np.clip(self.stated.start, data.lower, data.upper)
        gradient, (first, other) = np.empty(len(x)), np.empty((2, pattern.nnz))
        self.evaluator.derivatives(x, gradient, first)
        is_constraint = np.ones(len(data.row_lower), bool)
        if self._options.presolve:  # a row that defines the objective is then substituted into it
            is_constraint[find_substitution(data, x).rows] = False
        entries = np.repeat(is_constraint, np.diff(pattern.indptr))
        for _ in range(LINEARITY_PROBES):
            probe = random_point_near(x, data.lower, data.upper, 1.0, random)
            self.evaluator.derivatives(probe, gradient, other)
            if not np.array_equal(first[entries], other[entries]):
                return False
        return True


def classify(problem: Program) -> ClassifiedProblem:
    """Classify with the default options and no time limit."""
    return ClassifiedProblem(problem, Options(), Stop())
