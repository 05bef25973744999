"""Reads the segments and bottlenecks of a sizing study."""

from dataclasses import replace

import numpy as np

from centralpath.formats.source import FilePath
from centralpath.formats.table import CsvTable
from centralpath.studies.sizing.data import NONNEGATIVE_FIELDS, POSITIVE_FIELDS, Bottleneck, Sizing

BOTTLENECK_COLUMNS = {
    "bottlenecks.name": "bottleneck",
    "bottlenecks.segments": "segments",
    "bottlenecks.max_width": "max_width",
}


def read_sizing(path: FilePath, *, bottlenecks: FilePath | None = None) -> Sizing:
    """Read a sizing study from CSV files.

    Args:
        path: A file with one row per segment. It needs the columns `segment`, `parent`, `length`,
            `sheet_resistance`, `area_capacitance`, `min_width`, `max_width` and `max_delay`. The columns
            `fringe_capacitance`, `load_capacitance`, `driver_resistance` and `gate_delay` are optional.
        bottlenecks: A file with the columns `bottleneck`, `segments` (separated by spaces) and `max_width`.

    Returns:
        The study, named after the first file.

    Raises:
        InputError: A file is not valid. The message names the line and the column.

    Example:
        >>> from centralpath.studies import read_sizing
        >>> read_sizing("examples/studies/wires.csv", bottlenecks="examples/studies/bottlenecks.csv")
        <Sizing 'wires': segments 8, delay limits 2, bottlenecks 1>
    """
    table = CsvTable.load(path, ("segment", "parent", *POSITIVE_FIELDS, "max_delay"), NONNEGATIVE_FIELDS)
    if not any(table.texts("max_delay", blank="")):
        raise table.error(None, "max_delay", "no segment has a limit")
    segments = table.texts("segment")
    known = set(segments)
    # pandas writes an integer column that has empty cells as floats, so "3.0" may mean segment "3".
    parents = [name if name in known else name.removesuffix(".0") for name in table.texts("parent", blank="")]
    with table.locate_errors(segments="segment", parents="parent"):
        study = Sizing(
            name=table.name,
            segments=segments,
            parents=parents,
            max_delay=table.numbers("max_delay", blank=np.inf),
            bottlenecks=(),
            **{column: table.numbers(column) for column in POSITIVE_FIELDS},
            **{column: table.numbers(column, blank=0.0) for column in NONNEGATIVE_FIELDS},
        )
    if bottlenecks is None:
        return study
    table = CsvTable.load(bottlenecks, tuple(BOTTLENECK_COLUMNS.values()))
    members = map(str.split, table.texts("segments"))
    with table.locate_errors(**BOTTLENECK_COLUMNS):
        rows = map(Bottleneck, table.texts("bottleneck"), members, table.numbers("max_width"))
        return replace(study, bottlenecks=list(rows))
