"""Centres and scales the features of a regression or a classification."""

from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Floats
from centralpath.model.study import StudyStart
from centralpath.studies.fitting.data import SampleData

# Dense features are made orthogonal if their smallest singular value is below this fraction of the largest.
NEAR_DEPENDENCE = 1e-3
# A direction whose singular value is below this is rounding error, once each feature has been divided by its
# spread plus the second fraction of its offset. That fraction makes the rounding errors of equal size.
RANK_TOLERANCE, OFFSET_FRACTION = 1e-13, 2e-3


class DesignMatrix(NamedTuple):
    """`matrix` is `(features - center) / scale`, followed by a column of ones if there is an intercept.

    If there is a `basis`, the scaled features are multiplied by it. `spread` is the root mean square of each
    centred feature.
    """

    matrix: Any
    center: Floats
    spread: Floats
    scale: Floats
    has_intercept: bool
    basis: Floats | None = None

    @classmethod
    def from_features(cls, features: Any, *, intercept: bool, orthogonalize: bool = False) -> Self:
        """Centre the features, and scale each by its spread.

        Centring stops a feature with a large offset, such as a date, from being nearly collinear with the
        intercept. `orthogonalize` does the same for dense features that are nearly collinear with each other.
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
        spread = np.sqrt(squares / samples)
        scale, ones, basis = np.where(spread > 0, spread, 1.0), np.ones((samples, int(intercept))), None
        if is_sparse:
            matrix = sp.hstack([features @ sp.diags_array(1 / scale), sp.csr_array(ones)], format="csr")
            matrix.sort_indices()  # Otherwise scipy would sort them later, when rescaled copies share them.
        else:
            dense = np.hstack([features / scale, ones])
            if orthogonalize:
                noise = np.append(1 + OFFSET_FRACTION * np.abs(center) / scale * (spread > 0), ones[0])
                basis = _orthogonal_basis(dense, noise)
            matrix = _dense_to_csr(dense if basis is None else dense @ basis)
        return cls(matrix, center, spread, scale, intercept, basis)

    def rescaled(self, scale: Floats) -> Self:
        """Divide the centred features by these numbers instead. There must be no basis."""
        factors, matrix = np.append(self.scale / scale, 1.0), self.matrix
        parts = matrix.data * factors[matrix.indices], matrix.indices, matrix.indptr
        return self._replace(matrix=sp.csr_array(parts, shape=matrix.shape), scale=scale)

    def unscale_fit(self, scaled: Floats) -> Floats:
        """Convert a fit to `matrix` into coefficients and an intercept in the caller's units."""
        scaled = scaled if self.basis is None else self.basis @ scaled
        coefficients = scaled[: len(self.scale)] / self.scale
        return np.append(coefficients, scaled[-1] - self.center @ coefficients if self.has_intercept else 0.0)

    def scale_fit(self, fit: Floats) -> Floats:
        """Invert `unscale_fit`."""
        scaled = np.append(fit[:-1] * self.scale, fit[-1] + self.center @ fit[:-1])
        scaled = scaled if self.has_intercept else scaled[:-1]
        if self.basis is None:
            return scaled
        return np.asarray(np.linalg.lstsq(self.basis, scaled, rcond=None)[0], float)


def previous_fit(study: SampleData, previous: StudyStart | None) -> tuple[Floats, Floats] | None:
    """Return the fit and the sample multipliers of a warm start. Appended samples get NaN multipliers."""
    samples, columns = study.shape()
    if previous is None or (start := previous.start_for(len(previous.y), columns)) is None:
        return None
    kept = start.y[:samples]
    return start.x, np.append(kept, np.full(samples - len(kept), np.nan))


def _orthogonal_basis(dense: Floats, noise: Floats) -> Floats | None:
    """Return combinations of the columns that are orthogonal, or None if the columns are far from dependent.

    `noise` is the relative size of each column's rounding errors.
    """
    samples, columns = dense.shape
    if columns <= samples:
        eigenvalues = np.linalg.eigvalsh(dense.T @ dense)
        if eigenvalues[0] >= NEAR_DEPENDENCE**2 * eigenvalues[-1]:
            return None
    _, values, directions = np.linalg.svd(np.linalg.qr(dense / noise, mode="r"), full_matrices=False)
    values /= np.sqrt(samples)
    kept = values > RANK_TOLERANCE * max(values[0], 1.0)
    return directions[kept].T / values[kept] / noise[:, None] if kept.any() else None


def _dense_to_csr(dense: Floats) -> Any:
    """Store every entry. This is several times faster than scipy's conversion, which searches for zeros."""
    rows, columns = dense.shape
    parts = dense.ravel(), np.tile(np.arange(columns, dtype=np.int32), rows), np.arange(rows + 1) * columns
    return sp.csr_array(parts, shape=dense.shape)
