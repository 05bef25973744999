"""Confirms on the caller's expressions a result that was verified on their expansion as a quadratic program.

Expanding a sum of squares rounds away as many digits as cancel in it, which may be all of them.
"""

import math
from dataclasses import replace

import numpy as np

from centralpath.driver.task import Task
from centralpath.model.arrays import Floats
from centralpath.model.result import Result, Status
from centralpath.verify.point import MAX_ROUNDING_FRACTION

# A ray is followed until the objective should have improved by this multiple of its value.
RAY_IMPROVEMENT = 4.0
MESSAGE = (
    "rounding errors dominate the expanded quadratic objective, so nothing was proved; "
    "subtract large offsets from the data, or try method 'barrier'"
)


def confirmed(task: Task, result: Result) -> Result:
    """Recompute the objective, and withdraw a status that the expressions contradict."""
    quadratic, sense = task.problem.quadratic, task.problem.sense
    if quadratic is None or quadratic.Q is None or not np.isfinite(result.x).all():
        return result

    def objective(x: Floats) -> float:
        return task.problem.evaluator.values(np.ascontiguousarray(x), np.empty(len(quadratic.row_lower)))

    value = objective(result.x)
    if result.certificate is not None and (ray := result.certificate.ray) is not None:
        improvement = RAY_IMPROVEMENT * abs(value)
        further = objective(result.x + improvement / abs(quadratic.c @ ray) * ray)
        if sense * (value - further) >= improvement / 2:
            return result
    elif result.status is not Status.OPTIMAL:
        return replace(result, objective=value) if math.isfinite(result.objective) else result
    else:
        size = max(abs(value), task.options.tolerance * abs(quadratic.offset))
        if abs(value - result.objective) <= MAX_ROUNDING_FRACTION * size:
            return replace(result, objective=value)
    return replace(result, status=Status.INACCURATE, objective=value, certificate=None, message=MESSAGE)
