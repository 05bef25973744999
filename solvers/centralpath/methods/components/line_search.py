"""The line search: backtracking, Armijo's condition and second-order corrections.

Each method supplies its own trial points and its own acceptance test, which is a merit function or the
filter.
"""

import math
import sys
from collections.abc import Callable
from typing import TypeVar

from centralpath.methods.components.settings import COMPONENTS

Trial = TypeVar("Trial")

# Merit values that differ by this fraction of their size count as equal.
MERIT_ROUNDING = 10 * sys.float_info.epsilon


def armijo(
    value: float,
    trial_value: float,
    predicted_change: float,
    fraction: float = COMPONENTS.armijo_fraction,
    noise: float = 0.0,
) -> bool:
    """Whether the trial achieves `fraction` of the predicted change, allowing for rounding and `noise`."""
    return trial_value - value <= fraction * predicted_change + (MERIT_ROUNDING * abs(value) + noise)


def backtrack(
    try_step: Callable[[float], Trial | None],
    step: float,
    min_step: float = 0.0,
    max_trials: float = math.inf,
    reduction: Callable[[float], float] | None = None,
) -> tuple[Trial, float] | None:
    """Shorten the step until `try_step` returns a point. Returns that point and its step, or None on failure.

    `reduction` gives the factor for a rejected step. By default the step is halved.
    """
    trials = 0
    while step >= min_step and trials < max_trials:
        if (trial := try_step(step)) is not None:
            return trial, step
        step *= reduction(step) if reduction else COMPONENTS.backtrack_factor
        trials += 1
    return None


def second_order_correction(
    trial: Trial,
    correct: Callable[[Trial], Trial | None],
    is_acceptable: Callable[[Trial], bool],
    max_corrections: int = 1,
    violation: Callable[[Trial], float] = lambda _: 0.0,
) -> Trial | None:
    """Correct a rejected trial point for the curvature of the constraints, which causes the Maratos effect.

    `correct` returns the corrected point, or None if there is none. Corrections are repeated while they
    reduce the `violation`. Returns the first acceptable point, or None.
    """
    for _ in range(max_corrections):
        before = violation(trial)
        if (corrected := correct(trial)) is None or is_acceptable(corrected):
            return corrected
        if violation(corrected) > COMPONENTS.correction_reduction * before:
            break
        trial = corrected
    return None
