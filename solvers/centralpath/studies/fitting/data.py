"""The samples to which regression and classification fit a linear function."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from centralpath.model import checks
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.result import Result
from centralpath.model.study import Study
from centralpath.model.study_checks import names


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampleData(Study):
    """A study with one row of `features` per sample. A vector is read as a single feature."""

    features: Any
    feature_names: Sequence[str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        features = feature_matrix(self.features)
        if 0 in features.shape:
            raise InputError(f"features has shape {features.shape}; it needs a sample and a feature")
        feature_names = names("feature_names", self.feature_names, features.shape[1], unique=False)
        self._set_fields(features=features, feature_names=feature_names)

    def sizes(self) -> dict[str, int]:
        return {"samples": self.features.shape[0], "features": self.features.shape[1]}

    def shape(self) -> tuple[int, int]:
        return self.features.shape[0], self.features.shape[1] + 1

    def _check_sample_count(self, field: str, values: NDArray[Any]) -> None:
        if len(values) != (samples := self.features.shape[0]):
            raise InputError(f"{field} has length {len(values)}, but features has {samples} rows")

    def _evaluate_fit(self, result: Result, features: object) -> Floats:
        """Evaluate the fit at new samples. `result.x` holds the coefficients and then the intercept."""
        matrix, count = feature_matrix(features), self.features.shape[1]
        if matrix.shape[1] != count:
            raise InputError(f"features has shape {matrix.shape}, but a row needs {count} features")
        if "coefficient" not in result.tables or len(result.x) != count + 1:
            raise InputError(f"the result, which is {result.status}, has no coefficients for this study")
        return np.asarray(matrix @ result.x[:-1] + result.x[-1])


def feature_matrix(value: object) -> Any:
    """Return a read-only copy, which is sparse if the original is."""
    if sp.issparse(value):
        return checks.finite_matrix("features", value)
    return checks.finite_table("features", value)


def samples_from_wire(responses: str, fields: dict[str, Any]) -> dict[str, object]:
    """Rebuild the features from a request. The field `responses` has one entry per sample."""
    columns = len(fields["feature_names"]) or None
    features = fields["features"](len(fields[responses]), columns)
    if features is None and columns:
        raise InputError("features must be given")
    if features is None:
        raise InputError("feature_names must be given with sparse features, to set the number of columns")
    return {"features": features, responses: fields[responses]}
