"""Finds a start for the barrier trajectory method: strictly inside the inequalities, and on the equations."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from centralpath.methods.classical.interface import Context, Step
from centralpath.methods.classical.phase_one import NO_INTERIOR_MESSAGE, find_feasible_point
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.components.problem import ScaledProblem
from centralpath.methods.components.start import random_point_near
from centralpath.methods.components.termination import Terminated, Termination
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError


def move_inside(context: Context) -> Iterator[Step]:
    """Move `context.x` to such a point by phase I, yielding the iterates on the way."""
    if _has_nonlinear_equations(context.problem, context.x):
        raise InputError("method 'barrier-trajectory' takes no nonlinear equations; use 'penalty-trajectory'")
    if _is_inside(context.problem, context.x):
        return
    for step in islice(find_feasible_point(context), PROJECTED.max_phase_one_steps):
        if _is_inside(context.problem, step.x):
            context.x = step.x
            return
        yield step._replace(may_be_last=False)
    raise Terminated(Termination.STALLED, NO_INTERIOR_MESSAGE)


def _is_inside(problem: ScaledProblem, x: Floats) -> bool:
    rows = np.empty(problem.m)
    problem.values(x, rows)
    v, lower, upper = np.concatenate([x, rows]), problem.lower, problem.upper
    on_equation = np.abs(v - lower) <= PROJECTED.equation_tolerance * (1 + np.abs(v) + np.abs(x).max())
    return bool(np.where(lower == upper, on_equation, (lower < v) & (v < upper)).all())


def _has_nonlinear_equations(problem: ScaledProblem, x: Floats) -> bool:
    """Compare their gradients at x and at a random point."""
    n, pattern = problem.n, problem.jacobian_pattern
    of_equations = np.repeat((problem.lower == problem.upper)[n:], np.diff(pattern.indptr))
    if not of_equations.any():
        return False
    here, there = np.empty((2, pattern.nnz))
    problem.derivatives(x, np.empty(n), here)
    elsewhere = random_point_near(x, problem.lower[:n], problem.upper[:n], 1.0, np.random.default_rng(0))
    problem.derivatives(elsewhere, np.empty(n), there)
    return not np.array_equal(here[of_equations], there[of_equations])
