"""Helpers that build the tables of a result."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.tables import Table


def summary(**figures: float | bool | str) -> Table:
    """Return a table of one row that holds a study's scalar results."""
    return {name: np.array([value]) for name, value in figures.items()}


def stacked(names: Sequence[str], parts: Sequence[Sequence[NDArray[Any]]]) -> Table:
    """Return one table from several blocks of rows, each given as a sequence of columns."""
    return dict(zip(names, map(np.concatenate, zip(*parts, strict=True)), strict=True))


def largest_first(rows: NDArray[np.intp], values: Floats) -> NDArray[np.intp]:
    """Sort row indices by decreasing value. Ties keep their order."""
    return rows[np.argsort(-values[rows], kind="stable")]


def list_first(items: Iterable[str], total: int, limit: int) -> str:
    """Join at most `limit` of `total` items for a message, as in "a, b and 3 more"."""
    return ", ".join(islice(items, limit)) + (f" and {total - limit:,} more" if total > limit else "")
