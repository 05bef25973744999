"""Reads a MATPOWER case as an optimal power flow."""

import os
from pathlib import Path

from centralpath.formats.source import Source
from centralpath.formats.table import FilePath
from centralpath.model.errors import InputError
from centralpath.studies.power_flow.columns import Branch, Gen
from centralpath.studies.power_flow.data import OptimalPowerFlow
from centralpath.studies.power_flow.matpower.statements import Assignment, Script
from centralpath.studies.power_flow.validation import FIELDS, NOT_MODELLED, RowError, is_modelled

# Fields that describe the file or an earlier solution, and would be stale in a case written back.
NOT_KEPT = ("version", "f", "success", "et")


def read_power_flow(path: FilePath, *, model: str = "ac") -> OptimalPowerFlow:
    """Read a MATPOWER case, whatever the file is called, for the "ac" or the "dc" model."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a string or a path, not {type(path).__name__}")
    return read_matpower(Source.load(Path(os.fsdecode(path))), model=model)


def read_matpower(source: Source, *, model: str = "ac", relax_integers: bool = False) -> OptimalPowerFlow:
    script = Script(source)
    fields = {assignment.field: assignment for assignment in script.assignments}
    for assignment in fields.values():
        _refuse_if_not_modelled(assignment, script, source)
    for name in FIELDS:
        if name not in fields:
            why = "an optimal power flow needs costs" if name == "gencost" else "is it a MATPOWER case?"
            raise source.error(None, f"the file sets no {name}; {why}")
    notes = {name: field.literal for name, field in fields.items() if name not in FIELDS + NOT_KEPT}
    base, bus, gen, branch, gencost = (script.matrix(fields[name]) for name in FIELDS)
    if base.size != 1:
        raise source.error(script.line(fields["baseMVA"].position), "baseMVA must be one number")
    if script.returns_tables or ("version" in fields and fields["version"].literal.strip("'\"") == "1"):
        # In version 1 the columns of a solution follow at once.
        gen, branch = gen[:, : Gen.PC1], branch[:, : Branch.ANGMIN]
    try:
        return OptimalPowerFlow(
            base_mva=float(base[0, 0]),
            bus=bus,
            gen=gen,
            branch=branch,
            gencost=gencost,
            model=model,
            name=script.name,
            notes=notes,
        )
    except RowError as error:
        raise source.error(script.line_of_row(fields[error.table], error.row), str(error)) from None
    except InputError as error:
        raise source.error(None, str(error)) from None


def _refuse_if_not_modelled(assignment: Assignment, script: Script, source: Source) -> None:
    field = assignment.field.partition(".")[0]
    if field not in NOT_MODELLED:
        return
    value = script.matrix(assignment) if assignment.literal.startswith("[") else assignment.literal
    if not is_modelled(field, value):
        fault = f"{NOT_MODELLED[field]} ({field}) are not modelled"
        raise source.error(script.line(assignment.position), fault)
