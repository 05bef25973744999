"""Reads the machines of a production study."""

import numpy as np

from centralpath.formats.table import CsvTable, FilePath
from centralpath.studies.production.data import Production

OPTIONAL = ("minimum", "fixed_cost", "linear_cost", "quadratic_cost")


def read_production(path: FilePath, *, demand: float) -> Production:
    """Read a CSV file with a row for each machine. docs/studies/production.md lists the columns."""
    table = CsvTable.load(path, required=("capacity",), optional=("machine", *OPTIONAL))
    if not (table.has("linear_cost") or table.has("quadratic_cost")):
        raise table.error(None, None, "there must be a column linear_cost or quadratic_cost")
    with table.locating(machines="machine"):
        return Production(
            name=table.name,
            demand=demand,
            capacity=table.numbers("capacity", blank=np.inf),
            machines=table.texts("machine") if table.has("machine") else None,
            **{column: table.numbers(column, blank=0.0) for column in OPTIONAL},
        )
