"""Exact sparse first and second derivatives of a problem's functions."""

from centralpath.derivatives.callbacks import CallbackEvaluator
from centralpath.derivatives.compiled import GraphEvaluator
from centralpath.derivatives.quadratic import QuadraticEvaluator
from centralpath.model.evaluator import Evaluator
from centralpath.model.nonlinear import Callbacks, NonlinearProgram
from centralpath.model.quadratic import QuadraticProgram


def evaluator_for(problem: NonlinearProgram | QuadraticProgram) -> Evaluator:
    """A new evaluator, for use by one thread. Raises `InputError` if the derivatives are too large."""
    if isinstance(problem, QuadraticProgram):
        return QuadraticEvaluator(problem)
    if isinstance(problem.functions, Callbacks):
        return CallbackEvaluator(problem.functions, len(problem.row_lower), len(problem.lower))
    return GraphEvaluator(problem.functions)
