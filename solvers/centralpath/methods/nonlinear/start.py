"""The first iterate of the barrier method."""

import numpy as np

from centralpath.methods.components.problem import ScaledProblem
from centralpath.methods.components.start import push_inside
from centralpath.methods.nonlinear._iterate import BarrierIterate
from centralpath.methods.nonlinear.settings import BarrierSettings
from centralpath.model.arrays import Floats


def initial_iterate(
    problem: ScaledProblem, x: Floats, settings: BarrierSettings, tolerance: float
) -> tuple[BarrierIterate, Floats]:
    """Returns the iterate, and the amounts by which it relaxes the bounds."""
    n, g = problem.n, np.empty(problem.m)
    objective = problem.values(x, g)
    relaxation = _bound_relaxation(problem, g, settings, tolerance)
    lower, upper = problem.lower - relaxation, problem.upper + relaxation

    it = BarrierIterate(problem, lower, upper, settings)
    it.trial.x[:], it.trial.g[:] = x, g
    it.trial.v[n:] = _initial_slacks(g, lower[n:], upper[n:], settings)
    it.complete_trial(objective)
    it.slack_reset_fraction = settings.slack_reset_fraction
    problem.derivatives(it.trial.x, it.gradient, it.jacobian)
    it.swap()
    it.z[:] = settings.initial_z * np.minimum(settings.max_initial_product / it.point.gap, 1.0)
    return it, relaxation


def _bound_relaxation(
    problem: ScaledProblem, g: Floats, settings: BarrierSettings, tolerance: float
) -> Floats:
    """Only the rows' bounds are relaxed, because a function may be undefined outside the bounds on x."""
    n, relaxation = problem.n, np.zeros(problem.n + problem.m)
    lower, upper = problem.lower[n:], problem.upper[n:]
    if np.count_nonzero(is_inequality := lower < upper):
        slack = np.minimum(g - lower, upper - g)
        limit = np.where(slack > settings.min_start_slack, settings.max_relative_relaxation * slack, np.inf)
        relaxation[n:] = (
            np.minimum(settings.bound_relaxation * tolerance * problem.row_unit, limit) * is_inequality
        )
    return relaxation


def _initial_slacks(g: Floats, lower: Floats, upper: Floats, settings: BarrierSettings) -> Floats:
    if not len(g):
        return g
    slacks = push_inside(g, lower, upper, settings.bound_push)
    if settings.slack_push:
        push = np.minimum(settings.slack_push, (upper - lower) / 2)
        np.clip(slacks, lower + push, upper - push, out=slacks, where=lower < upper)
    return slacks
