"""Writes a result's tables as CSV or JSON."""

import csv
import json
import math
import os
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from centralpath.formats.table import FilePath
from centralpath.model.errors import InputError
from centralpath.model.result import Result
from centralpath.model.study import Table

# A spreadsheet runs a cell that starts with one of these.
FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def export_tables(result: Result, path: FilePath) -> list[Path]:
    """Write all tables to one file if `path` ends in .json, or else each as NAME.csv in the folder `path`.

    Returns the files written. A missing value is null in JSON and an empty cell in CSV.
    """
    target = Path(os.fsdecode(path))
    check_export_path(target)
    try:
        if target.suffix.lower() == ".json":
            tables = {
                name: {c: _values(v) for c, v in table.items()} for name, table in result.tables.items()
            }
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(json.dumps(tables, allow_nan=False) + "\n")
            return [target]
        target.mkdir(parents=True, exist_ok=True)
        return [_write_csv(target, name, table) for name, table in result.tables.items()]
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {target}: {getattr(error, 'strerror', None) or error}") from None


def check_export_path(target: Path) -> None:
    if target.suffix.lower() == ".csv":
        raise InputError(f"{target}: each table is a CSV file of its own; name a folder, or a .json file")


def _write_csv(folder: Path, name: str, table: Table) -> Path:
    if not name.isidentifier():  # the name may come from a server
        raise ValueError(f"{name!r} is not the name of a table")
    file = folder / f"{name}.csv"
    columns = [
        [inert(str(text)) for text in values] if values.dtype.kind not in "fiub" else _values(values)
        for values in table.values()
    ]
    with file.open("w", encoding="utf-8", errors="replace", newline="") as stream:
        # All text is quoted, or a spreadsheet that splits at semicolons would find new cells in it.
        writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(inert, table))
        writer.writerows(zip(*columns, strict=True))
    return file


def _values(column: NDArray[Any]) -> list[Any]:
    return [None if isinstance(v, float) and not math.isfinite(v) else v for v in column.tolist()]


def inert(text: str) -> str:
    """An apostrophe makes a spreadsheet take a cell as text."""
    runs = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(FORMULA_STARTS)
    return f"'{text}" if runs and not text[1:].replace(".", "", 1).isdecimal() else text
