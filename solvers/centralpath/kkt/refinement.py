"""Iterative refinement, which removes the errors that regularisation and rounding leave in a solution."""

import math
from typing import NamedTuple

from centralpath.kkt._krylov import KrylovSpace
from centralpath.kkt.system import KktSystem
from centralpath.model.arrays import Floats

# Refinement stops after this many steps in a row that each leave more than this fraction of the residual.
MAX_SLOW_STEPS, SLOW_STEP_FRACTION = 2, 0.8


class RefinementResult(NamedTuple):
    steps: int  # each is one more solve
    residual_ratio: float  # the largest ratio of a residual to its allowed value; at most 1 on success
    has_changed: bool = False


def refine(
    system: KktSystem, space: KrylovSpace, rhs: Floats, solution: Floats, max_steps: int
) -> RefinementResult:
    """Improve `solution` until each residual is within what `space` allows.

    Corrections are combined to minimise the residual (the generalised conjugate residual method). Unlike
    plain refinement this cannot diverge, and it recovers from a few replaced pivots in as many steps. The
    errors of one factorisation lie in much the same directions for every right-hand side, so the corrections
    already in `space` are used first.
    """
    space.measure(rhs, solution)
    if not 1 < space.ratio < math.inf:
        return RefinementResult(0, space.ratio)
    space.begin()
    steps = slow_steps = 0
    while space.ratio > 1 and steps < max_steps and slow_steps < MAX_SLOW_STEPS:
        previous = space.squared_norm
        system.solve(space.correction, space.correction)
        if not space.extend():
            break
        steps += 1
        slow_steps = slow_steps + 1 if space.squared_norm > SLOW_STEP_FRACTION**2 * previous else 0
    if not space.ratio <= 1:
        space.forget()  # corrections that did not converge may have lost their orthogonality
    return RefinementResult(steps, space.ratio, has_changed=True)
