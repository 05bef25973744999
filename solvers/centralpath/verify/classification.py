"""Verifies a maximum-margin hyperplane, and certificates that two classes cannot be separated.

For multipliers `0 <= a <= penalty` with the same sum in both classes, `sum(a) - v'v/2` is a lower bound on
the objective, where `v = (signs * a) @ features`. The objective is never negative, so never unbounded.
"""

from typing import Any

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.options import Options
from centralpath.model.result import Status
from centralpath.verify.answers import CheckedAnswer, Violations, check_errors, relative, shrink
from centralpath.verify.point import MAX_ROUNDING_FRACTION
from centralpath.verify.samples import SAMPLE_SUM_ROUNDING, CenteredFeatures, center_features


def check_hyperplane(
    features: CenteredFeatures,
    signs: Floats,
    penalty: float | None,
    fit: Floats,
    multipliers: Floats,
    options: Options,
) -> CheckedAnswer:
    """Compare the objective of a fit, whose intercept comes last, with the bound from the multipliers.

    Decision values are in units of the margin, whatever the units of the features.
    """
    decision, rounding = features.evaluate(fit)
    rounding = np.minimum(rounding, MAX_ROUNDING_FRACTION)
    excess, w = signs * decision - 1, fit[:-1]
    slack, a = np.maximum(-excess, 0), _balanced(signs, np.clip(multipliers, 0, penalty))
    # The gap is a sum of nonnegative terms, so computing it from them avoids cancellation.
    objective, products, constraints = float(w @ w) / 2, a * np.abs(excess), []
    if penalty is None:
        name = "margin of sample {}, as a fraction of the margin"
        constraints.append(Violations(lambda k: name.format(k + 1), slack, rounding, 1.0))
    else:
        objective += penalty * float(slack.sum())
        products = np.where(excess < 0, (penalty - a) * slack, products)
    # No multiplier exceeds twice the objective, and a margin may be off by twice its rounding error.
    products = shrink(products, 4 * min(penalty or np.inf, objective) * rounding)
    mismatch = shrink(w - (signs * a) @ features.matrix, SAMPLE_SUM_ROUNDING * (a @ features.sizes))
    dual = float(relative(mismatch @ mismatch / 2, objective))
    return check_errors(constraints, dual, dual + float(relative(products.sum(), objective)), options)


def check_overlap(features: Any, signs: Floats, weights: Floats) -> Status | None:
    """Whether the weighted averages of the two classes are the same point, so that no hard margin exists."""
    weights = _balanced(signs, np.maximum(weights, 0))
    involved = np.flatnonzero(weights > 0)
    if not (len(involved) and np.isfinite(weights).all()):
        return None
    samples, weights = center_features(features[involved]), weights[involved]
    distance = np.abs((signs[involved] * weights) @ samples.matrix)
    return Status.INFEASIBLE if (distance <= SAMPLE_SUM_ROUNDING * (weights @ samples.sizes)).all() else None


def _balanced(signs: Floats, multipliers: Floats) -> Floats:
    """Reduce the multipliers of one class so that both classes have the same sum."""
    sums = np.array([multipliers[signs < 0].sum(), multipliers[signs > 0].sum()])
    return np.asarray(multipliers * relative(sums.min(), sums)[(signs > 0).astype(int)])
