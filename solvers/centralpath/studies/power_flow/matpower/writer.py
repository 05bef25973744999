"""Writes a case, with or without its solution, as a MATPOWER file."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from centralpath.formats.source import FilePath, as_path, write_error
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.result import Result, Status
from centralpath.studies.power_flow.columns import Branch, Bus, Cost, Gen
from centralpath.studies.power_flow.data import OptimalPowerFlow
from centralpath.studies.power_flow.matpower.statements import is_plain_assignment
from centralpath.studies.power_flow.validation import bus_rows

# The result columns that are appended to each table of a solved case, in MATPOWER's order.
SOLUTION_COLUMNS = {
    "bus": ("lmp", "lmp_q", "mu_vmax", "mu_vmin"),
    "gen": ("mu_pmax", "mu_pmin", "mu_qmax", "mu_qmin"),
    "branch": ("pf", "qf", "pt", "qt", "mu_sf", "mu_st", "mu_angmin", "mu_angmax"),
}
_TRAILING_ZERO = re.compile(r"\.0\b")


def write_power_flow(case: OptimalPowerFlow, path: FilePath, result: Result | None = None) -> None:
    """Write a case as a MATPOWER file.

    Args:
        case: The case.
        path: The file to write, usually ending in `.m`.
        result: An optimal result of this case. If it is given, the dispatch, voltages, flows and prices are
            written in MATPOWER's solution columns.

    Raises:
        InputError: The result is not optimal or belongs to another case, or the file cannot be written.

    Example:
        >>> import centralpath
        >>> from centralpath.studies import write_power_flow
        >>> case = centralpath.read("examples/studies/valley.m")
        >>> write_power_flow(case, "solved.m", centralpath.solve(case))
        >>> centralpath.read("solved.m").name
        'solved'
    """
    target = as_path(path)
    text = "\n".join(_lines(case, _function_name(target), result)) + "\n"
    try:
        target.write_text(text, encoding="utf-8", errors="replace")
    except (OSError, ValueError) as error:
        raise write_error(target, error) from None


def _function_name(target: Path) -> str:
    name = re.sub(r"\W", "_", target.stem, flags=re.ASCII)
    return name if name[:1].isalpha() else f"case_{name}"


def _lines(case: OptimalPowerFlow, name: str, result: Result | None) -> Iterator[str]:
    tables = {"bus": case.bus, "gen": case.gen, "branch": case.branch}
    yield f"function mpc = {name}"
    if result is not None:
        tables = _tables_with_solution(case, result)
        yield f"% {case.model.upper()} optimal power flow, solved by centralpath"
        yield f"mpc.f = {result.objective!r};"
    yield "mpc.version = '2';"
    yield f"mpc.baseMVA = {case.base_mva!r};"
    for (table, values), columns in zip(tables.items(), (Bus, Gen, Branch), strict=True):
        yield from _matrix_lines(table, values, [*columns.__members__, *SOLUTION_COLUMNS[table]])
    yield from _matrix_lines("gencost", case.gencost, list(Cost.__members__))
    for field, literal in case.notes.items():
        if not is_plain_assignment(field, literal):
            raise InputError(f"notes[{field!r}] is not plain MATLAB data")
        yield f"\nmpc.{field} = {literal};"


def _matrix_lines(name: str, values: Floats, headings: Sequence[str]) -> Iterator[str]:
    yield "\n%\t" + "\t".join(headings[: values.shape[1]]).lower()
    yield f"mpc.{name} = ["
    rows = "\n".join("\t" + "\t".join(map(repr, row)) + ";" for row in (values + 0.0).tolist())
    yield _TRAILING_ZERO.sub("", rows).replace("inf", "Inf").replace("nan", "NaN")
    yield "];"


def _tables_with_solution(case: OptimalPowerFlow, result: Result) -> dict[str, Floats]:
    if result.status is not Status.OPTIMAL:
        raise InputError(f"only an optimal result can be written into a case, and this is {result.status}")
    tables = {}
    for name, columns in SOLUTION_COLUMNS.items():
        given, found = getattr(case, name), result.tables.get(name, {})
        if any(column not in found or len(found[column]) != len(given) for column in columns):
            raise InputError(f"the result's table {name!r} does not belong to this case")
        tables[name] = np.column_stack([given, *(np.nan_to_num(found[column]) for column in columns)])
    bus, gen, buses, generators = tables["bus"], tables["gen"], result.tables["bus"], result.tables["gen"]
    live, running = buses["energised"], generators["in_service"]
    bus[live, Bus.VM], bus[live, Bus.VA] = buses["vm"][live], buses["va"][live]
    gen[:, Gen.PG], gen[:, Gen.QG] = generators["pg"], generators["qg"]
    if case.model == "ac":  # With these set points, a plain power flow reproduces the solution.
        gen[running, Gen.VG] = bus[bus_rows(bus, gen[running, Gen.BUS]), Bus.VM]
    return tables
