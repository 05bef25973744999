"""Reads a CSV table with a row for each scenario, and a column for each field or entry that changes."""

import re
from typing import Any

import numpy as np

from centralpath.formats.source import FilePath, quoted
from centralpath.formats.table import CsvTable, column_key, is_total_label
from centralpath.model.errors import InputError
from centralpath.model.scenario import MATRIX_FIELDS, Change, Scenario, ScenarioEditor, scenario_from_changes

NAME_COLUMN = "scenario"
_HEADING = re.compile(r"([^\[\]]+)(?:\[(.+)\])?", re.DOTALL)
# Tools often write 3 as 3.0 in a column that has empty cells.
_WHOLE_NUMBER = re.compile(r"([0-9]{1,15})(?:\.0)?")


def read_scenarios(path: FilePath, base: Any) -> list[Scenario]:
    """Each heading is `field` or `field[entry]` of the base problem. An empty cell changes nothing."""
    table, editor = CsvTable.load(path, [NAME_COLUMN], None), ScenarioEditor(base)
    names = table.texts(NAME_COLUMN)
    if len(names) > 1 and is_total_label(names[-1]):
        message = "this row looks like a total; remove it, or rename the scenario"
        raise table.error(len(names) - 1, None, message)
    changes: list[list[Change]] = [[] for _ in range(len(table))]
    columns = [column for column in table.columns if column_key(column) != NAME_COLUMN]
    # Apply changes to a whole field before those to its entries, whatever the order of the columns.
    for column in sorted(columns, key=lambda column: "[" in column):
        change = _parse_heading(table, column, editor)
        if editor.is_list(change.field):
            cells = _integer_lists(table, column)
        else:
            numbers = table.numbers(column, np.nan)
            cells = {int(row): numbers[row : row + 1] for row in np.flatnonzero(~np.isnan(numbers))}
        for row, values in cells.items():
            changes[row].append(change._replace(values=values))
    return [scenario_from_changes(name, row) for name, row in zip(names, changes, strict=True)]


def _parse_heading(table: CsvTable, column: str, editor: ScenarioEditor) -> Change:
    if (parts := _HEADING.fullmatch(column)) is None:
        raise table.error(None, column, "a heading must be a field, or a field and an entry, as in c[doors]")
    field, entry = column_key(parts[1]), (parts[2] or "").strip()
    try:
        if field.upper() in MATRIX_FIELDS:
            change = Change(field.upper(), np.zeros(1), names=editor.split_pair(field.upper(), entry))
        else:
            change = Change(field, np.zeros(1), names=(entry,) if parts[2] else ())
        editor.check(change)
    except InputError as error:
        raise table.error(None, column, str(error)) from None
    return change


def _integer_lists(table: CsvTable, column: str) -> dict[int, Any]:
    cells = {}
    for row, cell in enumerate(table.texts(column, "")):
        words = [_WHOLE_NUMBER.fullmatch(word) for word in cell.split()]
        if not all(words):
            raise table.error(row, column, f"{quoted(cell)} is not whole numbers with spaces between them")
        if words:
            cells[row] = np.array([word[1] for word in words if word], float)
    return cells
