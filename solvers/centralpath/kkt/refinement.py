"""Iterative refinement, which removes the errors that regularisation and rounding leave in a solution."""

import math
from typing import NamedTuple

import numpy as np

from centralpath.kkt.system import KktSystem
from centralpath.linalg._vectors import add_scaled, dot
from centralpath.model.arrays import Floats

# Refinement stops after this many steps in a row that each leave more than this fraction of the residual.
MAX_SLOW_STEPS, SLOW_STEP_FRACTION = 2, 0.8


class RefinementResult(NamedTuple):
    steps: int
    residual_ratio: float  # the largest ratio of a residual to its allowed value; at most 1 on success


def refine(
    system: KktSystem, diagonal: Floats, rhs: Floats, solution: Floats, allowed: Floats, max_steps: int
) -> RefinementResult:
    """Improve `solution` for the system with this `diagonal` until each residual is within `allowed`.

    Corrections are combined to minimise the residual (the generalised conjugate residual method). Unlike
    plain refinement this cannot diverge, and it recovers from a few replaced pivots in as many steps.
    """
    residual = np.empty(len(rhs))
    ratio = system.matrix.scaled_residual(diagonal, rhs, solution, allowed, residual)
    if not 1 < ratio < math.inf:
        return RefinementResult(0, ratio)
    directions: list[tuple[Floats, Floats, float]] = []
    squared_norm, slow_steps = dot(residual, residual), 0
    while ratio > 1 and len(directions) < max_steps and slow_steps < MAX_SLOW_STEPS:
        correction, product = residual * allowed, np.empty(len(rhs))
        system.solve(correction, correction)
        system.matrix.multiply(diagonal, correction, product)
        product /= allowed
        for old_correction, old_product, old_square in directions:
            projection = dot(product, old_product) / old_square
            add_scaled(product, -projection, old_product)
            add_scaled(correction, -projection, old_correction)
        square = dot(product, product)
        if not 0 < square < math.inf:
            break
        length = dot(product, residual) / square
        add_scaled(solution, length, correction)
        add_scaled(residual, -length, product)
        directions.append((correction, product, square))
        previous, squared_norm = squared_norm, dot(residual, residual)
        slow_steps = slow_steps + 1 if squared_norm > SLOW_STEP_FRACTION**2 * previous else 0
        ratio = max(residual.max(), -residual.min())
    return RefinementResult(len(directions), ratio)
