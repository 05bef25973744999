"""Sums over the samples of a regression or a classification, whose features are dense or in CSR form."""

from typing import Any, NamedTuple

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.verify.point import TYPICAL_ROUNDING

# A sum over the samples counts as zero below this fraction of its absolute sum. The fraction does not depend
# on the tolerance, because nearly dependent features magnify any error in such a sum.
SAMPLE_SUM_ROUNDING = 1e-12


class CenteredFeatures(NamedTuple):
    """`matrix` is the features minus `center`, and `sizes` holds its absolute values."""

    matrix: Any
    sizes: Any
    center: Floats

    def evaluate(self, fit: Floats) -> tuple[Floats, Floats]:
        """The values of a fit whose intercept comes last, and their rounding errors."""
        coefficients, intercept = fit[:-1], fit[-1]
        values = self.matrix @ coefficients + (self.center @ coefficients + intercept)
        abs_sum = self.sizes @ np.abs(coefficients) + np.abs(self.center) @ np.abs(coefficients)
        return values, TYPICAL_ROUNDING * (abs_sum + abs(intercept))


def center_features(features: Any, *, has_intercept: bool = True) -> CenteredFeatures:
    """Remove the offset that an intercept absorbs: the value nearest to zero in each feature's range."""
    center = np.zeros(features.shape[1])
    if isinstance(features, np.ndarray):
        if has_intercept:
            center = np.clip(0, features.min(axis=0), features.max(axis=0))
        matrix = features - center if center.any() else features
    else:
        if has_intercept:
            center = np.clip(0, *(end.toarray().ravel() for end in (features.min(0), features.max(0))))
        matrix = features.copy()
        matrix.data -= center[matrix.indices]
    return CenteredFeatures(matrix, abs(matrix), center)
