"""The first iterate of the barrier method."""

import numpy as np

from centralpath.methods.components.problem import ScaledProblem
from centralpath.methods.components.start import push_inside
from centralpath.methods.nonlinear._iterate import BarrierIterate
from centralpath.methods.nonlinear.settings import BarrierSettings
from centralpath.model.arrays import Floats


def bound_relaxation(
    problem: ScaledProblem, x: Floats, settings: BarrierSettings, tolerance: float
) -> Floats:
    """Only the rows' bounds are relaxed, because a function may be undefined outside the bounds on x."""
    n, relaxation, g = problem.n, np.zeros(problem.n + problem.m), np.empty(problem.m)
    problem.values(x, g)
    slack = np.minimum(g - problem.lower[n:], problem.upper[n:] - g)
    limit = np.where(slack > settings.min_start_slack, settings.max_relative_relaxation * slack, np.inf)
    relaxation[n:] = np.minimum(settings.bound_relaxation * tolerance * problem.row_unit, limit)
    relaxation[problem.lower == problem.upper] = 0
    return relaxation


def initial_iterate(
    problem: ScaledProblem, x: Floats, settings: BarrierSettings, relaxation: Floats
) -> BarrierIterate:
    n = problem.n
    lower, upper = problem.lower - relaxation, problem.upper + relaxation

    it = BarrierIterate(problem, lower, upper, settings)
    it.trial.x[:] = x
    objective = problem.values(x, it.trial.g)
    it.trial.v[n:] = _initial_slacks(it.trial.g, lower[n:], upper[n:], settings)
    it.complete_trial(objective)
    it.slack_reset_fraction = settings.slack_reset_fraction
    problem.derivatives(it.trial.x, it.gradient, it.jacobian)
    it.swap()
    it.z[:] = settings.initial_z * np.minimum(settings.max_initial_product / it.point.gap, 1.0)
    return it


def _initial_slacks(g: Floats, lower: Floats, upper: Floats, settings: BarrierSettings) -> Floats:
    slacks = push_inside(g, lower, upper, settings.bound_push)
    if settings.slack_push:
        push = np.minimum(settings.slack_push, (upper - lower) / 2)
        np.clip(slacks, lower + push, upper - push, out=slacks, where=lower < upper)
    return slacks
