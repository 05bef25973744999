"""Merit functions, and the line search of the working-set methods."""

import math
from collections.abc import Callable

import numpy as np

from centralpath.methods.classical.problem import InequalityForm, Linearization, Values, max_abs, norm
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.classical.subspace import subspace
from centralpath.methods.components.line_search import armijo, backtrack, second_order_correction
from centralpath.model.arrays import Floats, Mask

# A function of f and c, or of several of each with c in rows. It is NaN or infinite where it is undefined.
Merit = Callable[[Floats | float, Floats], Floats]


def quadratic_penalty(problem: InequalityForm, weights: Floats) -> Merit:
    return lambda f, c: f + problem.violation(c) ** 2 @ weights / 2


def exact_penalty(problem: InequalityForm, weight: float) -> Merit:
    return lambda f, c: f + weight * np.linalg.norm(problem.violation(c), axis=-1)


def log_barrier(problem: InequalityForm, r: float) -> Merit:
    return lambda f, c: f - r * np.log(c[..., ~problem.equality]).sum(axis=-1)


def is_sufficient_decrease(before: float, after: float, predicted: float) -> bool:
    return armijo(before, after, predicted, noise=PROJECTED.merit_noise * (1 + abs(before)))


def merit_search(
    problem: InequalityForm,
    point: Linearization,
    p: Floats,
    merit: Merit,
    slope: float,
    first: float,
    working: Mask | None = None,
) -> tuple[Linearization, float] | None:
    """Backtrack from the step `first`. With a working set, that step may get a second-order correction."""
    before, trial = float(merit(point.f, point.c)), Values(point.x, point.f, point.c)

    def correct(rejected: Values) -> Values | None:
        """Move the working constraints back to their linear predictions, by the shortest step."""
        error = rejected.c - point.c - first * (point.A @ p)
        if working is None or not np.isfinite(error).all():
            return None
        correction, distance = subspace(point, working).normal_step(-error), first * norm(p)
        is_useful = PROJECTED.min_correction * distance < norm(correction) < distance
        return problem.values(rejected.x + correction) if is_useful else None

    def try_step(length: float) -> Linearization | None:
        def is_acceptable(values: Values) -> bool:
            return is_sufficient_decrease(before, float(merit(values.f, values.c)), length * slope)

        nonlocal trial
        problem.stop.check()
        trial = problem.values(point.x + length * p)
        accepted = trial if is_acceptable(trial) else None
        if accepted is None and length == first:
            accepted = second_order_correction(trial, correct, is_acceptable)
        return accepted and problem.linearize(accepted)

    min_step = PROJECTED.step_length_range[0] * max_abs(point.x) / max_abs(p) if p.any() else first
    min_step, trials = min(min_step, first), PROJECTED.max_trials
    return backtrack(try_step, first, min_step, trials, lambda t: _interpolate(point, t * p, trial, merit))


def _interpolate(point: Linearization, step: Floats, trial: Values, merit: Merit) -> float:
    """The best fraction of a rejected step. It interpolates f and c, since the merit may not be smooth."""
    f_slope, c_slope = float(point.g @ step), point.A @ step
    f_quadratic, c_quadratic = trial.f - point.f - f_slope, trial.c - point.c - c_slope
    if math.isnan(f_quadratic):
        if np.isfinite(merit(0.0, trial.c)) or not np.isfinite(c_quadratic).all():
            return 0.5
        f_quadratic = 0.0  # outside a barrier, only the constraints are known
    low, high = PROJECTED.reduction_range
    best, grid = low, np.linspace(0, 1, PROJECTED.interpolation_points)
    for _ in range(PROJECTED.interpolation_refinements):
        t = low + (high - low) * grid
        c = point.c + np.outer(t, c_slope) + np.outer(t * t, c_quadratic)
        merits = merit(point.f + t * (f_slope + t * f_quadratic), c)
        k = int(np.where(np.isnan(merits), math.inf, merits).argmin())
        low, best, high = t[max(k - 1, 0)], t[k], t[min(k + 1, len(t) - 1)]
    return float(best)
