"""Finds plateaus that no single variable shows, from a dense Hessian of a few unconstrained variables.

A fit of `a * s / (b + s)` reaches one if it lets a and b grow together. Its gradient is then tiny, and each
variable is at a minimum while the other is fixed, but Newton's step is long.
"""

import numpy as np

from centralpath.model.arrays import Floats, Mask
from centralpath.verify._products import norm_inf
from centralpath.verify.point import SUM_ROUNDING, UNIT_ROUNDOFF

# A Newton step is long if it moves a variable by this fraction of its range.
LONG_STEP = 0.05
# A valley curves by less than this fraction of what its variables do one at a time.
MAX_CURVATURE = 0.1
# A change in the objective below this fraction of its magnitude may be rounding error.
MIN_CHANGE = 1e-13
# Negative curvature below this fraction of the objective's magnitude is the tail of a plateau, not a saddle.
TAIL_CURVATURE = 1e-8
# Along a singular direction, rounding errors in the gradient may hide at most this fraction of the objective.
MAX_HIDDEN_CHANGE = 1e-2


def in_flat_valley(
    x: Floats, gradient: Floats, hessian: Floats, ranges: Floats, size: float, gap_scale: float
) -> Mask:
    """Which variables move along a nearly flat direction that has no minimum nearby.

    `size` is the objective's absolute value. `gap_scale` is its magnitude even at a minimum of zero.
    """
    diagonal = hessian.diagonal()
    on_tail: Mask = (diagonal < 0) & (gradient != 0) & (-diagonal * ranges**2 < TAIL_CURVATURE * size)
    # A unit diagonal keeps the small eigenvalues accurate.
    norms = np.sqrt(np.abs(diagonal)) + np.sqrt(MIN_CHANGE * size) / ranges
    scaled = hessian / norms / norms[:, None]
    if len(x) < 2 or on_tail.any() or not np.isfinite(scaled).all():
        return on_tail
    curvatures, directions = np.linalg.eigh((scaled + scaled.T) / 2)
    curvatures, slopes = np.abs(curvatures), np.abs((gradient / norms) @ directions)
    moves = np.abs(directions) / (norms * ranges)[:, None]  # as fractions of the ranges
    lengths, rounding = 1 / moves.max(axis=0), UNIT_ROUNDOFF * norm_inf(np.abs(scaled) @ np.abs(norms * x))
    is_flat = (curvatures < SUM_ROUNDING) & (rounding * lengths > MAX_HIDDEN_CHANGE * (size + gap_scale))
    # A variable that has hardly left zero has a tiny range. The second length does not depend on the ranges.
    for length in lengths, np.maximum(lengths, np.sqrt(size)):
        is_sloping = (slopes > rounding) & (slopes * length > MIN_CHANGE * size)
        is_flat |= is_sloping & (slopes > LONG_STEP * curvatures * length) & (curvatures < MAX_CURVATURE)
    # The slope of a variable that appears linearly does not fade as it moves, so it is on no plateau.
    return np.asarray(((moves * lengths)[:, is_flat].max(axis=1, initial=0) > LONG_STEP) & (diagonal != 0))
