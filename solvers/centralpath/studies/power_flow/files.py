"""Reads a MATPOWER case as an optimal power flow."""

from typing import Any

from centralpath.formats.source import FilePath, Source, as_path
from centralpath.model.errors import InputError
from centralpath.studies.power_flow.columns import Branch, Gen
from centralpath.studies.power_flow.data import OptimalPowerFlow
from centralpath.studies.power_flow.matpower.statements import FieldAssignment, MatpowerScript
from centralpath.studies.power_flow.validation import CASE_FIELDS, UNSUPPORTED_FIELDS, RowError, is_supported

# These fields describe the file or a stored solution, so they would be out of date in a saved case.
DISCARDED_FIELDS = ("version", "f", "success", "et")


def read_power_flow(path: FilePath, *, model: str = "ac") -> OptimalPowerFlow:
    """Read a MATPOWER case file, whatever its extension. The file is parsed as data and is never run.

    Args:
        path: The file, in version 1 or 2 of the format. It may be compressed.
        model: `"ac"` or `"dc"`.

    Returns:
        The study.

    Raises:
        InputError: The file is not valid, has statements other than plain assignments, or has elements that
            are not modelled. The message names the line.

    Example:
        >>> from centralpath.studies import read_power_flow
        >>> read_power_flow("examples/studies/valley.m", model="dc")
        <OptimalPowerFlow 'valley': DC model, buses 7, generators 5, branches 9>
    """
    return read_matpower(Source.load(as_path(path)), model=model)


def read_matpower(source: Source, *, model: str = "ac") -> OptimalPowerFlow:
    script = MatpowerScript(source)
    fields = {assignment.field: assignment for assignment in script.assignments}
    for assignment in fields.values():
        _reject_if_unsupported(assignment, script, source)
    for name in CASE_FIELDS:
        if name not in fields:
            hint = "an optimal power flow needs costs" if name == "gencost" else "is it a MATPOWER case?"
            raise source.error(None, f"the file sets no {name}; {hint}")
    notes = {name: fields[name].literal for name in fields if name not in CASE_FIELDS + DISCARDED_FIELDS}
    tables: dict[str, Any] = {name: script.matrix(fields[name]) for name in CASE_FIELDS}
    if (base := tables.pop("baseMVA")).size != 1:
        raise source.error(script.line(fields["baseMVA"].position), "baseMVA must be one number")
    if script.returns_tables or ("version" in fields and fields["version"].literal.strip("'\"") == "1"):
        # In version 1, the columns of a stored solution come directly after these.
        tables |= {"gen": tables["gen"][:, : Gen.PC1], "branch": tables["branch"][:, : Branch.ANGMIN]}
    try:
        return OptimalPowerFlow(base_mva=base.item(), model=model, name=script.name, notes=notes, **tables)
    except RowError as error:
        raise source.error(script.line_of_row(fields[error.table], error.row), str(error)) from None
    except InputError as error:
        raise source.error(None, str(error)) from None


def _reject_if_unsupported(assignment: FieldAssignment, script: MatpowerScript, source: Source) -> None:
    field = assignment.field.partition(".")[0]
    if field not in UNSUPPORTED_FIELDS:
        return
    value = script.matrix(assignment) if assignment.literal.startswith("[") else assignment.literal
    if not is_supported(field, value):
        message = f"{UNSUPPORTED_FIELDS[field]} ({field}) are not modelled"
        raise source.error(script.line(assignment.position), message)
