"""Centres and scales the features of a regression or a classification."""

from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Floats
from centralpath.model.study import StudyStart
from centralpath.studies.fitting.data import SampleData


class DesignMatrix(NamedTuple):
    """`matrix` is `(features - center) / scale`, followed by a column of ones if there is an intercept."""

    matrix: Any
    center: Floats
    scale: Floats
    has_intercept: bool

    @classmethod
    def from_features(cls, features: Any, *, intercept: bool, uniform_scale: bool) -> Self:
        """Centre and scale the features.

        Centring stops a feature with a large offset, such as a date, from being nearly collinear with the
        intercept. `uniform_scale` divides all features by the same number, which preserves angles and ratios
        of distances.
        """
        samples, count = features.shape
        center, is_sparse = np.zeros(count), not isinstance(features, np.ndarray)
        if is_sparse:
            # Centre only the columns that have no zeros. The others have no large offset, and would fill in.
            full = np.bincount(features.indices, minlength=count) == samples
            if intercept and full.any():
                center[full] = np.median(features[:, np.flatnonzero(full)].toarray(), axis=0)
                features = features.copy()
                features.data -= center[features.indices]
            squares = np.bincount(features.indices, features.data**2, count)
        else:
            if intercept:
                center = np.median(features, axis=0)
                features = features - center
            squares = np.einsum("ij,ij->j", features, features)
        scale = np.sqrt((np.full(count, squares.sum()) if uniform_scale else squares) / samples)
        scale[scale == 0] = 1
        ones = np.ones((samples, int(intercept)))
        if is_sparse:
            matrix = sp.hstack([features @ sp.diags_array(1 / scale), sp.csr_array(ones)], format="csr")
        else:
            matrix = _dense_to_csr(np.hstack([features / scale, ones]))
        return cls(matrix, center, scale, intercept)

    def unscale_fit(self, scaled: Floats) -> Floats:
        """Convert a fit to `matrix` into coefficients and an intercept in the caller's units."""
        coefficients = scaled[: len(self.scale)] / self.scale
        return np.append(coefficients, scaled[-1] - self.center @ coefficients if self.has_intercept else 0.0)

    def scale_fit(self, fit: Floats) -> Floats:
        """Invert `unscale_fit`."""
        scaled = np.append(fit[:-1] * self.scale, fit[-1] + self.center @ fit[:-1])
        return scaled if self.has_intercept else scaled[:-1]


def previous_fit(study: SampleData, previous: StudyStart | None) -> tuple[Floats, Floats] | None:
    """Return the fit and the sample multipliers of a warm start. Appended samples get NaN multipliers."""
    samples, columns = study.shape()
    if previous is None or (start := previous.start_for(len(previous.y), columns)) is None:
        return None
    kept = start.y[:samples]
    return start.x, np.append(kept, np.full(samples - len(kept), np.nan))


def _dense_to_csr(dense: Floats) -> Any:
    """Store every entry. This is several times faster than scipy's conversion, which searches for zeros."""
    rows, columns = dense.shape
    parts = dense.ravel(), np.tile(np.arange(columns, dtype=np.int32), rows), np.arange(rows + 1) * columns
    return sp.csr_array(parts, shape=dense.shape)
