"""The start that the barrier trajectory method needs: inside the inequalities, and on linear equations."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from centralpath.methods.classical.sequential.phase_one import feasible_point
from centralpath.methods.components.problem import ScaledProblem
from centralpath.methods.components.start import scattered
from centralpath.methods.components.steps import GaveUp, Run, Step
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.result import Status

# Relative to x and to the row. An equation holds if it is off by less; the steps then mend the rest.
ON_EQUATION = 1e-9
# Where the equations leave no interior, phase I creeps on for ever.
MOST_STEPS = 300


def move_inside(run: Run) -> Iterator[Step]:
    """Move `run.x` there by phase I. Yields the points before that, if there are any."""
    if _has_curved_equations(run.problem, run.x):
        raise InputError("method 'barrier-trajectory' takes no nonlinear equations; use 'penalty-trajectory'")
    if _is_inside(run.problem, run.x):
        return
    for step in islice(feasible_point(run), MOST_STEPS):
        if _is_inside(run.problem, step.x):
            run.x = step.x
            return
        yield step._replace(may_be_last=False)
    raise GaveUp(Status.INACCURATE, "phase I found no point strictly inside the inequalities; use 'barrier'")


def _is_inside(problem: ScaledProblem, x: Floats) -> bool:
    rows = np.empty(problem.m)
    problem.values(x, rows)
    v, lower, upper = np.concatenate([x, rows]), problem.lower, problem.upper
    on_equation = np.abs(v - lower) <= ON_EQUATION * (1 + np.abs(v) + np.abs(x).max())
    return bool(np.where(lower == upper, on_equation, (lower < v) & (v < upper)).all())


def _has_curved_equations(problem: ScaledProblem, x: Floats) -> bool:
    """By their gradients here and at a random point."""
    n, pattern = problem.n, problem.jacobian_pattern
    of_equations = np.repeat((problem.lower == problem.upper)[n:], np.diff(pattern.indptr))
    if not of_equations.any():
        return False
    here, there = np.empty((2, pattern.nnz))
    problem.derivatives(x, np.empty(n), here)
    elsewhere = scattered(x, problem.lower[:n], problem.upper[:n], 1.0, np.random.default_rng(0))
    problem.derivatives(elsewhere, np.empty(n), there)
    return not np.array_equal(here[of_equations], there[of_equations])
