"""Reads samples from a CSV file, for regression and classification."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from centralpath.formats.source import FilePath
from centralpath.formats.table import CsvTable, column_key
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.study_checks import numbers


def read_features(path: FilePath, names: Sequence[str]) -> Floats:
    """Read the named features of new samples, for prediction. Other columns are ignored."""
    return _feature_columns(CsvTable.load(path, names, None), names)


def load_samples(
    path: FilePath, other_columns: list[str], features: Sequence[str] | None
) -> tuple[CsvTable, dict[str, Any]]:
    """Return the table and the fields of a `SampleData`. The features default to all but `other_columns`."""
    named = [*other_columns, *(() if features is None else features)]
    if isinstance(features, str) or not all(isinstance(name, str) for name in named):
        raise InputError("column names must be strings, and features must be a list of them")
    keys = set(map(column_key, named))
    if len(keys) < len(named):
        raise InputError(f"a column is named twice among {', '.join(map(repr, named))}")
    table = CsvTable.load(path, named, None)
    names = [name for name in table.columns if column_key(name) not in keys] if features is None else features
    if not names:
        raise table.error(None, None, "there is no column of features")
    return table, {"name": table.name, "features": _feature_columns(table, names), "feature_names": names}


def _feature_columns(table: CsvTable, names: Sequence[str]) -> Floats:
    with table.locate_errors():
        return np.column_stack([numbers(name, table.numbers(name)) for name in names])
