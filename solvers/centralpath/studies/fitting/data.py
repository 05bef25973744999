"""What regression and classification share: samples with features, and a linear function of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from centralpath.model import checks
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.result import Result
from centralpath.model.study import Study
from centralpath.model.study_checks import names


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Samples(Study):
    """`features` has a row for each sample, and is dense or in any scipy format. A vector is one feature."""

    features: Any
    feature_names: Sequence[str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        features = feature_matrix(self.features)
        if 0 in features.shape:
            raise InputError(f"features has shape {features.shape}; it needs a sample and a feature")
        self._keep(
            features=features,
            feature_names=names("feature_names", self.feature_names, features.shape[1], unique=False),
        )

    def sizes(self) -> dict[str, int]:
        return {"samples": self.features.shape[0], "features": self.features.shape[1]}

    def shape(self) -> tuple[int, int]:
        return self.features.shape[0], self.features.shape[1] + 1

    def _linear(self, result: Result, features: object) -> Floats:
        """The fitted function at new samples. A result's `x` is the coefficients and then the intercept."""
        matrix, count = feature_matrix(features), self.features.shape[1]
        if matrix.shape[1] != count:
            raise InputError(f"features has shape {matrix.shape}, but a row needs {count} features")
        if "coefficient" not in result.tables or len(result.x) != count + 1:
            raise InputError(f"the result, which is {result.status}, has no coefficients for this study")
        return np.asarray(matrix @ result.x[:-1] + result.x[-1])


def feature_matrix(value: object) -> Any:
    """A read-only copy, which is sparse if the original is."""
    if sp.issparse(value):
        return checks.finite_matrix("features", value)
    return checks.finite_table("features", value)
