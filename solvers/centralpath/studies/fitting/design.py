"""Features in units that suit the solver, for regression and classification."""

from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Floats
from centralpath.model.study import Previous
from centralpath.studies.fitting.data import Samples


class Design(NamedTuple):
    """`matrix` is `(features - centre) / scale`, and then a column of ones if there is an intercept."""

    matrix: Any
    centre: Floats
    scale: Floats
    has_intercept: bool

    @classmethod
    def of(cls, features: Any, *, intercept: bool, one_scale: bool) -> Self:
        """Centring parts features such as dates from the intercept. `one_scale` keeps distances alike."""
        samples, count = features.shape
        centre, is_sparse = np.zeros(count), not isinstance(features, np.ndarray)
        if is_sparse:
            # Only columns without zeros can be far from zero, and only they can move without filling in.
            full = np.bincount(features.indices, minlength=count) == samples
            if intercept and full.any():
                centre[full] = np.median(features[:, np.flatnonzero(full)].toarray(), axis=0)
                features = features.copy()
                features.data -= centre[features.indices]
            squares = np.bincount(features.indices, features.data**2, count)
        else:
            if intercept:
                centre = np.median(features, axis=0)
                features = features - centre
            squares = np.einsum("ij,ij->j", features, features)
        scale = np.sqrt((np.full(count, squares.sum()) if one_scale else squares) / samples)
        scale[scale == 0] = 1
        ones = np.ones((samples, int(intercept)))
        if is_sparse:
            matrix = sp.hstack([features @ sp.diags_array(1 / scale), sp.csr_array(ones)], format="csr")
        else:
            matrix = _compressed(np.hstack([features / scale, ones]))
        return cls(matrix, centre, scale, intercept)

    def undo(self, scaled: Floats) -> Floats:
        """The coefficients and the intercept in the caller's units, from those for `matrix`."""
        coefficients = scaled[: len(self.scale)] / self.scale
        return np.append(coefficients, scaled[-1] - self.centre @ coefficients if self.has_intercept else 0.0)

    def apply(self, fit: Floats) -> Floats:
        """The reverse of `undo`."""
        scaled = np.append(fit[:-1] * self.scale, fit[-1] + self.centre @ fit[:-1])
        return scaled if self.has_intercept else scaled[:-1]


def earlier_fit(study: Samples, previous: Previous | None) -> tuple[Floats, Floats] | None:
    """An earlier fit and its samples' multipliers. Samples added at the end get NaN."""
    samples, columns = study.shape()
    if previous is None or (start := previous.start_for(len(previous.y), columns)) is None:
        return None
    kept = start.y[:samples]
    return start.x, np.append(kept, np.full(samples - len(kept), np.nan))


def _compressed(dense: Floats) -> Any:
    """Several times quicker than scipy's conversion, which looks for zeros."""
    rows, columns = dense.shape
    parts = dense.ravel(), np.tile(np.arange(columns, dtype=np.int32), rows), np.arange(rows + 1) * columns
    return sp.csr_array(parts, shape=dense.shape)
