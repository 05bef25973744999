"""Reads the machines of a production study."""

import numpy as np

from centralpath.formats.source import FilePath
from centralpath.formats.table import CsvTable
from centralpath.studies.production.data import Production

OPTIONAL_MACHINE_COLUMNS = ("minimum", "fixed_cost", "linear_cost", "quadratic_cost")


def read_production(path: FilePath, *, demand: float) -> Production:
    """Read a production study from a CSV file that has one row per machine.

    Args:
        path: The file. It needs the column `capacity`, and `linear_cost` or `quadratic_cost`. The columns
            `machine`, `minimum` and `fixed_cost` are optional. An empty capacity means no limit.
        demand: The total output required.

    Returns:
        The study, named after the file.

    Raises:
        InputError: The file is not valid. The message names the line and the column.

    Example:
        >>> from centralpath.studies import read_production
        >>> read_production("examples/studies/machines.csv", demand=170)
        <Production 'machines': machines 4>
    """
    table = CsvTable.load(path, required=("capacity",), optional=("machine", *OPTIONAL_MACHINE_COLUMNS))
    if not (table.has("linear_cost") or table.has("quadratic_cost")):
        raise table.error(None, None, "there must be a column linear_cost or quadratic_cost")
    with table.locate_errors(machines="machine"):
        return Production(
            name=table.name,
            demand=demand,
            capacity=table.numbers("capacity", blank=np.inf),
            machines=table.texts("machine") if table.has("machine") else None,
            **{column: table.numbers(column, blank=0.0) for column in OPTIONAL_MACHINE_COLUMNS},
        )
