"""The data of optimal margin classification."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model import checks
from centralpath.model.errors import InputError
from centralpath.model.result import Result
from centralpath.model.study_checks import EntryError, FieldError, names, one_each, require
from centralpath.studies.fitting.data import Samples


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Classification(Samples):
    """Find the hyperplane that parts two classes by the widest margin.

    `labels` are numbers or strings, of two values. Without a `penalty` the margin is hard. With one, a
    sample may be inside the margin or beyond it, at that cost for each unit.
    """

    KIND = "classification"

    labels: Any
    penalty: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep(labels=one_each("labels", _checked_labels(self.labels), self.features.shape[0]))
        if self.penalty is not None:
            penalty = checks.positive_number("penalty", self.penalty)
            if penalty >= checks.INFINITE_BOUND:
                raise InputError(f"penalty is {penalty:g}; leave it out for a hard margin")
            self._keep(penalty=penalty)

    @cached_property
    def classes(self) -> NDArray[Any]:
        """The negative and the positive label: in order as numbers if both read as one, or else as text."""
        both = np.unique(self.labels)
        try:
            return both[np.argsort(both.astype(float), kind="stable")]
        except ValueError:
            return both

    def predict(self, result: Result, features: object) -> NDArray[Any]:
        """The label for each row of `features`."""
        return np.asarray(self.classes[(self._linear(result, features) > 0).astype(int)])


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
