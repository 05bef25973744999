"""Writes a result's tables as CSV or JSON."""

import csv
import json
import os
from pathlib import Path

from centralpath.formats.result_json import json_compatible
from centralpath.formats.source import FilePath, write_error
from centralpath.model.errors import InputError
from centralpath.model.result import Result
from centralpath.model.tables import Table

# A spreadsheet evaluates a cell that starts with one of these characters as a formula.
FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def export_tables(result: Result, path: FilePath) -> list[Path]:
    """Write a result's tables as CSV files or as one JSON file.

    A missing or infinite value is an empty cell in CSV, and null in JSON. In CSV, text that a spreadsheet
    would evaluate as a formula is prefixed with an apostrophe.

    Args:
        result: A result whose `tables` are to be written.
        path: A name that ends in `.json` gets all the tables. Any other path is a folder, in which each table
            is written as `NAME.csv`. Missing folders are created, and existing files are overwritten.

    Returns:
        The files that were written.

    Raises:
        InputError: If `path` ends in `.csv`, or a file cannot be written.

    Example:
        >>> from centralpath import solve
        >>> from centralpath.studies import Production, export_tables
        >>> result = solve(Production(demand=3, capacity=[2, 2], linear_cost=[1, 2]))
        >>> [file.name for file in export_tables(result, "production")]
        ['summary.csv', 'machine.csv']
    """
    target = Path(os.fsdecode(path))
    check_export_path(target)
    try:
        if target.suffix.lower() == ".json":
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(json.dumps(json_compatible(result.tables), allow_nan=False) + "\n")
            return [target]
        target.mkdir(parents=True, exist_ok=True)
        return [_write_csv(target, name, table) for name, table in result.tables.items()]
    except (OSError, ValueError) as error:
        raise write_error(target, error) from None


def check_export_path(target: Path) -> None:
    if target.suffix.lower() == ".csv":
        raise InputError(f"{target}: each table is a CSV file of its own; name a folder, or a .json file")


def _write_csv(folder: Path, name: str, table: Table) -> Path:
    if not name.isidentifier():  # the name may come from a server
        raise ValueError(f"{name!r} is not the name of a table")
    file = folder / f"{name}.csv"
    columns = [
        json_compatible(values) if values.dtype.kind in "fiub" else map(escape_formula, map(str, values))
        for values in table.values()
    ]
    with file.open("w", encoding="utf-8", errors="replace", newline="") as stream:
        # Quote all text, so that a spreadsheet that splits at semicolons cannot break it into cells.
        writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(escape_formula, table))
        writer.writerows(zip(*columns, strict=True))
    return file


def escape_formula(text: str) -> str:
    """Prefix an apostrophe if a spreadsheet would otherwise evaluate the text as a formula."""
    is_formula = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(FORMULA_STARTS)
    return f"'{text}" if is_formula and not text[1:].replace(".", "", 1).isdecimal() else text
