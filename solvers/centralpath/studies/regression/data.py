"""The data of least absolute value regression."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from centralpath.model.arrays import Floats
from centralpath.model.result import Result
from centralpath.model.study_checks import FieldError, flag, nonnegative_numbers, numbers
from centralpath.studies.fitting.data import SampleData, samples_from_wire


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regression(SampleData):
    """Fit `features @ coefficients + intercept` to `targets`, minimising the sum of absolute errors.

    Attributes:
        features: One row per sample, as an array or any scipy sparse format. A vector is a single feature.
        feature_names: The names in the table `coefficient`. The default is "1", "2" and so on.
        targets: The value to fit for each sample.
        weights: The nonnegative weight of each sample's error. The default is 1.
        fit_intercept: Whether the fit has a constant term.

    Raises:
        InputError: A field is not valid.

    Example:
        >>> import centralpath
        >>> from centralpath.studies import Regression
        >>> study = Regression(features=[1, 2, 3, 4, 5], targets=[3, 5, 70, 9, 11])
        >>> study.predict(centralpath.solve(study), [[6]]).round(3).tolist()
        [13.0]
    """

    KIND = "regression"

    targets: Any
    weights: Any = None
    fit_intercept: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        targets = numbers("targets", self.targets)
        self._check_sample_count("targets", targets)
        self._set_fields(targets=targets, fit_intercept=flag("fit_intercept", self.fit_intercept))
        if self.weights is not None:
            self._set_fields(weights=nonnegative_numbers("weights", self.weights, len(targets)))
            if not self.weights.any():
                raise FieldError("weights", "are all zero")

    def predict(self, result: Result, features: object) -> Floats:
        """Evaluate the fitted function at new samples.

        Args:
            result: The result of solving this study.
            features: One row per new sample.

        Returns:
            The fitted value of each row.

        Raises:
            InputError: The number of features is wrong, or the result has no coefficients.
        """
        return self._evaluate_fit(result, features)


def to_wire(study: Regression) -> dict[str, object]:
    """Send the features last, as released clients do. The codec writes the fields from `to_wire` last."""
    return {"features": study.features}


from_wire = partial(samples_from_wire, "targets")
