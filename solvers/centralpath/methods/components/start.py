"""Starting points that lie inside the bounds and in the domain of the functions."""

import numpy as np

from centralpath.methods.components.problem import ScaledProblem
from centralpath.methods.components.settings import COMPONENTS
from centralpath.model.arrays import Floats


def push_inside(values: Floats, lower: Floats, upper: Floats, push: float) -> Floats:
    """Move `push * max(1, |bound|)` inside each bound, or `push * (upper - lower)` if that is less."""
    width = upper - lower
    low = lower + push * np.minimum(np.maximum(np.abs(lower), 1), width)
    high = upper - push * np.minimum(np.maximum(np.abs(upper), 1), width)
    return np.fmin(np.fmax(values, low), high)  # infinite bounds give NaN, which fmin and fmax ignore


def random_point_near(
    x: Floats, lower: Floats, upper: Floats, radius: float, random: np.random.Generator
) -> Floats:
    """A random point within the bounds, and within `radius * max(1, |x|)` of x in each entry."""
    x = np.clip(x, lower, upper)
    distance = radius * np.maximum(np.abs(x), 1)
    low, high = np.maximum(x - distance, lower), np.minimum(x + distance, upper)
    return np.asarray(low + random.random(len(x)) * (high - low))


def defined_start(problem: ScaledProblem, x: Floats, push: float) -> Floats | None:
    """A point near x and inside the bounds where the functions and their gradients exist."""
    lower, upper = problem.lower[: problem.n], problem.upper[: problem.n]
    inside = push_inside(x, lower, upper, push)
    if problem.is_defined(inside):
        return inside
    random = np.random.default_rng(0)
    for radius in COMPONENTS.start_radii:
        # In high dimensions random points miss domains such as x > 0, so first shift all entries together.
        shift = radius * np.maximum(np.abs(inside), 1)
        trials = [inside + shift, inside - shift, inside / (1 + radius * len(x))]
        for _ in range(COMPONENTS.trials_per_radius):
            trials.append(random_point_near(inside, lower, upper, radius, random))
        for trial in trials:
            if problem.is_defined(moved := push_inside(trial, lower, upper, push)):
                return moved
    return None
