"""Records a solve's iterates for the table `iterates`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError

# Each variable is a column of the table, and the names of all columns must fit in one message.
MAX_RECORDED_VARIABLES = 10_000
# 16 MB of doubles. Once the table is full, each iterate replaces the last row, so it ends with the final one.
MAX_RECORDED_VALUES = 2_000_000
LEADING_COLUMNS = ("iteration", "objective", "mu")


def check_recordable(variables: int) -> None:
    if variables > (limit := MAX_RECORDED_VARIABLES):
        raise InputError(f"record_iterates takes at most {limit:,} variables, not {variables:,}")


class Iterates:
    def __init__(self) -> None:
        self._rows: list[Floats] = []

    def add(self, iteration: int, objective: float, mu: float, x: Floats) -> None:
        row = np.concatenate([[iteration, objective, mu], x])
        is_full = (len(self._rows) + 1) * len(row) > MAX_RECORDED_VALUES
        if self._rows and (self._rows[-1][0] == iteration or is_full):
            self._rows.pop()
        self._rows.append(row)

    def table(self, variables: int) -> dict[str, NDArray[Any]]:
        names = [*LEADING_COLUMNS, *(f"x{j}" for j in range(variables))]
        columns = np.array(self._rows).reshape(-1, len(names)).T.copy()
        return dict(zip(names, columns, strict=True)) | {"iteration": columns[0].astype(np.int64)}
