"""Reads the segments and bottlenecks of a sizing study."""

from dataclasses import replace

import numpy as np

from centralpath.formats.table import CsvTable, FilePath
from centralpath.studies.sizing.data import NONNEGATIVE, POSITIVE, Bottleneck, Sizing

BOTTLENECK_COLUMNS = {
    "bottlenecks.name": "bottleneck",
    "bottlenecks.segments": "segments",
    "bottlenecks.max_width": "max_width",
}


def read_sizing(path: FilePath, *, bottlenecks: FilePath | None = None) -> Sizing:
    """Read CSV files with a row for each segment and bottleneck. docs/studies/sizing.md lists the columns."""
    table = CsvTable.load(path, ("segment", "parent", *POSITIVE, "max_delay"), NONNEGATIVE)
    if not any(table.texts("max_delay", blank="")):
        raise table.error(None, "max_delay", "no segment has a limit")
    segments = table.texts("segment")
    known = set(segments)
    # A column with gaps is often written with 3.0 for 3.
    parents = [name if name in known else name.removesuffix(".0") for name in table.texts("parent", blank="")]
    with table.locating(segments="segment", parents="parent"):
        study = Sizing(
            name=table.name,
            segments=segments,
            parents=parents,
            max_delay=table.numbers("max_delay", blank=np.inf),
            bottlenecks=(),
            **{column: table.numbers(column) for column in POSITIVE},
            **{column: table.numbers(column, blank=0.0) for column in NONNEGATIVE},
        )
    if bottlenecks is None:
        return study
    table = CsvTable.load(bottlenecks, tuple(BOTTLENECK_COLUMNS.values()))
    members = map(str.split, table.texts("segments"))
    with table.locating(**BOTTLENECK_COLUMNS):
        rows = map(Bottleneck, table.texts("bottleneck"), members, table.numbers("max_width"))
        return replace(study, bottlenecks=list(rows))
