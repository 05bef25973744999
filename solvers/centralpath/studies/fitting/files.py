"""Reads the samples of a regression or a classification."""

from collections.abc import Sequence

import numpy as np

from centralpath.formats.table import CsvTable, FilePath, column_key
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.study_checks import numbers
from centralpath.studies.classification.data import Classification
from centralpath.studies.regression.data import Regression


def read_regression(
    path: FilePath,
    *,
    target: str,
    features: Sequence[str] | None = None,
    weight: str | None = None,
    fit_intercept: bool = True,
) -> Regression:
    """Read a CSV file with a row for each sample. The keywords name columns; features default to the rest."""
    table, names = _load(path, [target] if weight is None else [target, weight], features)
    with table.locating(targets=target, weights=weight or ""):
        return Regression(
            name=table.name,
            features=_matrix(table, names),
            feature_names=names,
            targets=table.numbers(target),
            weights=None if weight is None else table.numbers(weight),
            fit_intercept=fit_intercept,
        )


def read_classification(
    path: FilePath, *, label: str, features: Sequence[str] | None = None, penalty: float | None = None
) -> Classification:
    """Read a CSV file with a row for each sample. The keywords name columns; features default to the rest."""
    table, names = _load(path, [label], features)
    with table.locating(labels=label):
        return Classification(
            name=table.name,
            features=_matrix(table, names),
            feature_names=names,
            labels=table.texts(label),
            penalty=penalty,
        )


def read_features(path: FilePath, names: Sequence[str]) -> Floats:
    """New samples to predict for. The file may have other columns too."""
    return _matrix(CsvTable.load(path, names, None), names)


def _load(path: FilePath, others: list[str], features: Sequence[str] | None) -> tuple[CsvTable, list[str]]:
    named = [*others, *(() if features is None else features)]
    if isinstance(features, str) or not all(isinstance(name, str) for name in named):
        raise InputError("columns are named by strings, and features by a list of them")
    keys = set(map(column_key, named))
    if len(keys) < len(named):
        raise InputError(f"a column is named twice among {', '.join(map(repr, named))}")
    table = CsvTable.load(path, named, None)
    names = [name for name in table.columns if column_key(name) not in keys] if features is None else features
    if not names:
        raise table.error(None, None, "there is no column of features")
    return table, list(names)


def _matrix(table: CsvTable, names: Sequence[str]) -> Floats:
    with table.locating():
        return np.column_stack([numbers(name, table.numbers(name)) for name in names])
