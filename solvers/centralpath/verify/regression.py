"""Verifies a least absolute value fit. There is always an optimum, so no other verdict is possible.

If multipliers d have `|d| <= weights` and are orthogonal to every feature, then no fit has a total error
below `d @ residuals`.
"""

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.options import Options
from centralpath.verify.answers import CheckedAnswer, check_errors, largest, relative
from centralpath.verify.point import MAX_ROUNDING_FRACTION, TYPICAL_ROUNDING
from centralpath.verify.samples import SAMPLE_SUM_ROUNDING, CenteredFeatures

# One huge outlier would make any gap relatively small. So the gap must also be small with the residuals
# clipped at this multiple of their median, which does not change the best fit.
OUTLIER_FACTOR = 1e3
# A multiplier that should be zero is measured against this fraction of a weight.
MIN_MULTIPLIER_FRACTION = 1e-6


def check_fit(
    features: CenteredFeatures,
    targets: Floats,
    weights: Floats,
    fit: Floats,
    multipliers: Floats,
    options: Options,
    *,
    has_intercept: bool,
) -> CheckedAnswer:
    """Compare the total error of a fit, whose intercept comes last, with the bound from the multipliers.

    The weights must be positive. Samples of zero weight affect nothing, and are left out.
    """
    fitted, rounding = features.evaluate(fit)
    spread = median_magnitude(targets - has_intercept * np.median(targets))
    rounding = np.minimum(rounding, MAX_ROUNDING_FRACTION * spread) + TYPICAL_ROUNDING * np.abs(targets)
    residuals = targets - fitted
    errors = np.where(np.abs(residuals) <= rounding + np.median(rounding), 0.0, np.abs(residuals))
    if not errors.any():  # No total error is below zero.
        return check_errors([], 0.0, 0.0, options)

    d = np.clip(multipliers, -weights, weights)
    sizes = multiplier_sizes(d, weights)
    sums, abs_sums = d @ features.matrix, sizes @ features.sizes
    allowed = SAMPLE_SUM_ROUNDING * abs_sums + TYPICAL_ROUNDING * np.abs(features.center) * sizes.sum()
    is_orthogonal = (np.abs(sums) <= allowed).all()
    dual = largest(relative(np.maximum(np.abs(sums) - allowed, 0), abs_sums))
    if has_intercept:
        is_orthogonal &= abs(d.sum()) <= SAMPLE_SUM_ROUNDING * sizes.sum()
        dual = largest(dual, abs(d.sum()) / sizes.sum())
    if not is_orthogonal:  # The multipliers give no bound, which leaves the bound of zero.
        return check_errors([], dual, 1.0, options)

    unpriced = weights - d * np.sign(residuals)
    clipped = np.minimum(errors, OUTLIER_FACTOR * median_magnitude(errors))
    gap = largest(*(unpriced @ each / (weights @ each) for each in (errors, clipped)))
    # A heavy weight magnifies its sample's rounding error, which then spoils the total.
    hidden_gap = float(weights @ (np.abs(residuals) - errors) / (weights @ errors))
    gap = max(gap, hidden_gap) if hidden_gap > MAX_ROUNDING_FRACTION else gap
    return check_errors([], dual, gap, options)


def multiplier_sizes(multipliers: Floats, weights: Floats) -> Floats:
    """The scale of each multiplier's error."""
    return np.abs(multipliers) + MIN_MULTIPLIER_FRACTION * np.minimum(weights, median_magnitude(weights))


def median_magnitude(values: Floats) -> float:
    """The median of the absolute values that are not zero, or zero if there are none."""
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if len(sizes) else 0.0
