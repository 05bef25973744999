"""The data of least absolute value regression."""

from dataclasses import dataclass
from typing import Any

from centralpath.model.arrays import Floats
from centralpath.model.result import Result
from centralpath.model.study_checks import FieldError, flag, numbers, one_each, require
from centralpath.studies.fitting.data import Samples


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regression(Samples):
    """Fit `features @ coefficients + intercept` to `targets` with the least sum of absolute errors.

    Each error counts as many times as its entry of `weights`, if they are given.
    """

    KIND = "regression"

    targets: Any
    weights: Any = None
    fit_intercept: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        count = self.features.shape[0]
        self._keep(
            targets=one_each("targets", numbers("targets", self.targets), count),
            fit_intercept=flag("fit_intercept", self.fit_intercept),
        )
        if self.weights is not None:
            self._keep(weights=numbers("weights", self.weights, count))
            require("weights", self.weights, self.weights >= 0, "zero or more")
            if not self.weights.any():
                raise FieldError("weights", "are all zero")

    def predict(self, result: Result, features: object) -> Floats:
        """The fitted value for each row of `features`."""
        return self._linear(result, features)
