"""Starting points: inside the bounds, and where the functions are defined."""

import numpy as np

from centralpath.methods.components.problem import ScaledProblem
from centralpath.model.arrays import Floats

# How far an undefined start is moved, relative to its size: near first, to respect the caller's choice.
SEARCH_RADII = (1e-3, 1e-2, 0.1, 0.5, 1.0, 2.0, 10.0, 100.0)
TRIALS_PER_RADIUS = 6


def pushed_inside(values: Floats, lower: Floats, upper: Floats, push: float) -> Floats:
    """Away from each bound by `push` times its size, or times the room between the two if less."""
    width = upper - lower
    low = lower + push * np.minimum(np.maximum(np.abs(lower), 1), width)
    high = upper - push * np.minimum(np.maximum(np.abs(upper), 1), width)
    return np.fmin(np.fmax(values, low), high)  # an infinite bound has become NaN, which these pass over


def scattered(x: Floats, lower: Floats, upper: Floats, radius: float, random: np.random.Generator) -> Floats:
    """A random point within the bounds, and within `radius` times each entry's size."""
    x = np.clip(x, lower, upper)
    reach = radius * np.maximum(np.abs(x), 1)
    low, high = np.maximum(x - reach, lower), np.minimum(x + reach, upper)
    return np.asarray(low + random.random(len(x)) * (high - low))


def defined_start(problem: ScaledProblem, x: Floats, push: float) -> Floats | None:
    """A point near x and inside the bounds where the functions and their gradients exist."""
    lower, upper = problem.lower[: problem.n], problem.upper[: problem.n]
    inside = pushed_inside(x, lower, upper, push)
    if problem.is_defined(inside):
        return inside
    random = np.random.default_rng(0)
    for radius in SEARCH_RADII:
        # Moving all entries one way finds domains such as x > 0, which chance misses in many dimensions.
        shift = radius * np.maximum(np.abs(inside), 1)
        trials = [inside + shift, inside - shift, inside / (1 + radius * len(x))]
        trials += [scattered(inside, lower, upper, radius, random) for _ in range(TRIALS_PER_RADIUS)]
        for trial in trials:
            if problem.is_defined(moved := pushed_inside(trial, lower, upper, push)):
                return moved
    return None
