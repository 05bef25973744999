"""The data of optimal margin classification."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model import checks
from centralpath.model.errors import InputError
from centralpath.model.result import Result
from centralpath.model.study_checks import EntryError, FieldError, names, require
from centralpath.studies.fitting.data import SampleData, samples_from_wire


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Classification(SampleData):
    """Separate two classes with the maximum-margin hyperplane: a linear support vector machine.

    Attributes:
        features: One row per sample, as an array or any scipy sparse format. A vector is a single feature.
        feature_names: The names in the table `coefficient`. The default is "1", "2" and so on.
        labels: The class of each sample, as numbers or strings with exactly two distinct values.
        penalty: The cost of each unit by which a sample violates the margin. None gives a hard margin.

    Raises:
        InputError: A field is not valid.

    Example:
        >>> import centralpath
        >>> from centralpath.studies import Classification
        >>> study = Classification(features=[0, 1, 4, 5], labels=["low", "low", "high", "high"])
        >>> result = centralpath.solve(study)
        >>> result.tables["summary"]["margin"].round(3).tolist(), study.predict(result, [[3]]).tolist()
        ([1.5], ['high'])
    """

    KIND = "classification"

    labels: Any
    penalty: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set_fields(labels=_checked_labels(self.labels))
        self._check_sample_count("labels", self.labels)
        if self.penalty is not None:
            penalty = checks.positive_number("penalty", self.penalty)
            if penalty >= checks.INFINITE_BOUND:
                raise InputError(f"penalty is {penalty:g}; leave it out for a hard margin")
            self._set_fields(penalty=penalty)

    @cached_property
    def classes(self) -> NDArray[Any]:
        """The negative and the positive label: in numeric order if both are numbers, else in text order."""
        both = np.unique(self.labels)
        try:
            return both[np.argsort(both.astype(float), kind="stable")]
        except ValueError:
            return both

    def predict(self, result: Result, features: object) -> NDArray[Any]:
        """Classify new samples.

        Args:
            result: The result of solving this study.
            features: One row per new sample.

        Returns:
            The predicted label of each row.

        Raises:
            InputError: The number of features is wrong, or the result has no coefficients.
        """
        return np.asarray(self.classes[(self._evaluate_fit(result, features) > 0).astype(int)])


def _checked_labels(given: Any) -> NDArray[Any]:
    try:
        entries: Any = given if isinstance(given, np.ndarray) and given.dtype.kind in "biufU" else list(given)
        if isinstance(entries, list) and any(isinstance(entry, str) for entry in entries):
            entries = names("labels", entries, len(entries), unique=False)
        labels = np.array(entries)
    except (TypeError, ValueError) as error:
        raise error if isinstance(error, InputError) else InputError("labels must be a vector") from None
    if labels.ndim != 1 or labels.dtype.kind not in "biufU" or np.ma.is_masked(given):
        raise InputError("labels must be a vector of numbers or of strings")
    if labels.dtype.kind == "f":
        require("labels", labels, np.isfinite(labels), "finite")
    firsts = np.sort(np.unique(labels, return_index=True)[1])
    if len(firsts) > 2:
        first, second, third = labels[firsts[:3]].tolist()
        complaint = f"is {third!r}, a third class beside {first!r} and {second!r}; there must be two"
        raise EntryError("labels", int(firsts[2]), complaint)
    if len(firsts) < 2:
        raise FieldError("labels", f"must be of two classes, not {len(firsts)}")
    labels.flags.writeable = False
    return labels


from_wire = partial(samples_from_wire, "labels")
