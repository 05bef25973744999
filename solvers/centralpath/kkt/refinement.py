"""Iterative refinement, which removes the errors that regularisation and rounding leave in a solution."""

import math
from typing import NamedTuple

import numpy as np

from centralpath.kkt.system import KktSystem
from centralpath.linalg._vectors import add_multiple, dot
from centralpath.model.arrays import Floats

# Refinement gives up after this many steps in a row that each leave more than this share of the residual.
IDLE_STEPS, IDLE_SHARE = 2, 0.8


class RefinementResult(NamedTuple):
    steps: int
    residual_ratio: float  # the largest residual over what it was allowed: at most 1 on success

    @property
    def excess(self) -> float:  # TEMPORARY
        return self.residual_ratio


Refined = RefinementResult  # TEMPORARY


def refine(
    system: KktSystem, diagonal: Floats, rhs: Floats, solution: Floats, allowed: Floats, max_steps: int
) -> RefinementResult:
    """Improve `solution` for the system with this `diagonal` until each residual is within `allowed`.

    Corrections are combined to minimise the residual (the generalised conjugate residual method). Unlike
    plain refinement this cannot diverge, and it recovers from a few replaced pivots in as many steps.
    """
    residual = np.empty(len(rhs))
    excess = system.matrix.excess(diagonal, rhs, solution, allowed, residual)
    if not 1 < excess < math.inf:
        return RefinementResult(0, excess)
    earlier: list[tuple[Floats, Floats, float]] = []
    size, idle = dot(residual, residual), 0
    while excess > 1 and len(earlier) < max_steps and idle < IDLE_STEPS:
        correction, effect = residual * allowed, np.empty(len(rhs))
        system.solve(correction, correction)
        system.matrix.multiply(diagonal, correction, effect)
        effect /= allowed
        for old_correction, old_effect, old_square in earlier:
            overlap = dot(effect, old_effect) / old_square
            add_multiple(effect, -overlap, old_effect)
            add_multiple(correction, -overlap, old_correction)
        square = dot(effect, effect)
        if not 0 < square < math.inf:
            break
        length = dot(effect, residual) / square
        add_multiple(solution, length, correction)
        add_multiple(residual, -length, effect)
        earlier.append((correction, effect, square))
        before, size = size, dot(residual, residual)
        idle = idle + 1 if size > IDLE_SHARE**2 * before else 0
        excess = max(residual.max(), -residual.min())
    return RefinementResult(len(earlier), excess)
