"""Reads the samples of a regression."""

from collections.abc import Sequence

from centralpath.formats.source import FilePath
from centralpath.studies.fitting.files import load_samples
from centralpath.studies.regression.data import Regression


def read_regression(
    path: FilePath,
    *,
    target: str,
    features: Sequence[str] | None = None,
    weight: str | None = None,
    fit_intercept: bool = True,
) -> Regression:
    """Read a regression from a CSV file that has one row per sample.

    Args:
        path: The file.
        target: The column of values to fit.
        features: The feature columns. The default is every other column.
        weight: The column of sample weights, if there is one.
        fit_intercept: Whether the fit has a constant term.

    Returns:
        The study, named after the file.

    Raises:
        InputError: The file is not valid, or lacks one of the columns.

    Example:
        >>> from centralpath.studies import read_regression
        >>> read_regression("examples/studies/deliveries.csv", target="minutes").feature_names
        ('distance', 'stops')
    """
    table, samples = load_samples(path, [target] if weight is None else [target, weight], features)
    with table.locate_errors(targets=target, weights=weight or ""):
        targets, weights = table.numbers(target), None if weight is None else table.numbers(weight)
        return Regression(**samples, targets=targets, weights=weights, fit_intercept=fit_intercept)
