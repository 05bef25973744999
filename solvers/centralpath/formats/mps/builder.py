"""Builds a problem from the parsed entries of an MPS file."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from centralpath.formats.mps.syntax import BOUND_KINDS, QUADRATIC_SECTIONS, Entries, MpsContent, MpsError
from centralpath.formats.source import CONTINUOUS_ONLY, Source, quoted
from centralpath.model.arrays import Floats, Mask
from centralpath.model.checks import INFINITE_BOUND, MAX_COEFFICIENT
from centralpath.model.errors import InputError
from centralpath.model.quadratic import Q_SYMMETRY_TOLERANCE, LinearProgram, QuadraticProgram

_MAXIMIZE, _MINIMIZE = ("MAX", "MAXIMIZE", "MAXIMISE"), ("MIN", "MINIMIZE", "MINIMISE")


class _Entry(NamedTuple):
    """One entry, with the fields of `syntax.ENTRY`."""

    value: float
    owner: int
    name: int
    kind: int
    line: int


def build_problem(content: MpsContent, source: Source, relax_integers: bool) -> QuadraticProgram:
    """Rows and columns keep the file's order. Rows of type N other than the objective are dropped."""
    bounds, rhs_entries = content.entries("BOUNDS"), content.entries("RHS")
    if not relax_integers:
        _refuse_integers(content, bounds)
    kinds = content.entries("ROWS")["kind"]
    kept = np.flatnonzero(kinds != ord("N"))
    objective = _objective_row(content)
    matrix = _matrix(content)
    _warn_of_extra_sets(content, source)
    rhs = _by_row(content, rhs_entries, "right-hand side", 0.0)
    ranges = _by_row(content, content.entries("RANGES"), "range", np.nan)
    row_lower, row_upper = _row_bounds(kinds, rhs, ranges)
    unsatisfiable = _is_empty_interval(row_lower, row_upper) & (kinds != ord("N"))
    if entry := _first(rhs_entries, unsatisfiable[rhs_entries["name"]]):
        row = quoted(content.rows[entry.name])
        raise MpsError(entry.line, f"no finite value of row {row} can satisfy {entry.value}")
    lower, upper = _column_bounds(content, bounds, source)
    hessian = _hessian(content, objective)
    try:
        return (LinearProgram if hessian is None else QuadraticProgram)(
            c=np.zeros(len(lower)) if objective is None else matrix[[objective]].toarray()[0],
            A=matrix[kept],
            row_lower=row_lower[kept],
            row_upper=row_upper[kept],
            lower=lower,
            upper=upper,
            Q=hessian,
            offset=0.0 if objective is None else 0.0 - rhs[objective],
            maximize=_is_maximization(content),
            name=content.headers["NAME"].text if "NAME" in content.headers else "",
            row_names=[content.rows[row] for row in kept.tolist()],
            column_names=content.columns,
        )
    except InputError as error:
        raise MpsError(0, str(error)) from None


def _first(entries: Entries, marked: Mask) -> _Entry | None:
    """Return the first of the marked entries, if there is one."""
    return _Entry(*entries[marked.argmax()].item()) if marked.any() else None


def _is_repeat(keys: NDArray[Any]) -> Mask:
    """Mark each key that equals an earlier one."""
    repeated = np.ones(len(keys), bool)
    repeated[np.unique(keys, return_index=True)[1]] = False
    return repeated


def _pair_keys(first: NDArray[Any], second: NDArray[Any]) -> NDArray[np.int64]:
    return np.asarray(first.astype(np.int64) << 32 | second)


def _of_kind(bounds: Entries, *kinds: str) -> Mask:
    return np.isin(bounds["kind"], [BOUND_KINDS.index(kind) for kind in kinds])


def _is_empty_interval(lower: Floats, upper: Floats) -> Mask:
    return ~((lower <= upper) & (lower < INFINITE_BOUND) & (upper > -INFINITE_BOUND))


def _refuse_integers(content: MpsContent, bounds: Entries) -> None:
    def refusal(line: int, column: int, kind: str) -> MpsError:
        return MpsError(line, f"column {quoted(content.columns[column])} is {kind}, {CONTINUOUS_ONLY}")

    entries = content.entries("COLUMNS")
    if entry := _first(entries, entries["kind"] != 0):
        raise refusal(entry.line, entry.owner, "integer")
    if entry := _first(bounds, _of_kind(bounds, "BV", "LI", "UI")):
        raise refusal(entry.line, entry.name, "integer")
    if entry := _first(bounds, _of_kind(bounds, "SC")):
        raise refusal(entry.line, entry.name, "semi-continuous")


def _is_maximization(content: MpsContent) -> bool:
    if (sense := content.headers.get("OBJSENSE")) is None:
        return False
    if sense.text.upper() not in _MAXIMIZE + _MINIMIZE:
        raise MpsError(sense.line, f"OBJSENSE must be MIN or MAX, not {quoted(sense.text)}")
    return sense.text.upper() in _MAXIMIZE


def _objective_row(content: MpsContent) -> int | None:
    free_rows: list[int] = np.flatnonzero(content.entries("ROWS")["kind"] == ord("N")).tolist()
    if (chosen := content.headers.get("OBJNAME")) is None:
        return next(iter(free_rows), None)
    for row in free_rows:
        if content.rows[row] == chosen.text:
            return row
    raise MpsError(chosen.line, f"OBJNAME {quoted(chosen.text)} is not a row of type N")


def _check_coefficients(entries: Entries) -> None:
    if entry := _first(entries, np.abs(entries["value"]) > MAX_COEFFICIENT):
        rule = f"must be finite and at most {MAX_COEFFICIENT:g} in size"
        raise MpsError(entry.line, f"the coefficient {entry.value} {rule}")


def _matrix(content: MpsContent) -> "sp.csr_array[np.float64]":
    """Return the matrix of all rows of the file, including the objective."""
    entries = content.entries("COLUMNS")
    _check_coefficients(entries)
    rows, columns = entries["name"], entries["owner"]
    shape = len(content.rows), len(content.columns)
    matrix = sp.coo_array((entries["value"], (rows, columns)), shape=shape).tocsr()
    if matrix.nnz < len(entries) and (entry := _first(entries, _is_repeat(_pair_keys(columns, rows)))):
        column, row = quoted(content.columns[entry.owner]), quoted(content.rows[entry.name])
        raise MpsError(entry.line, f"column {column} has a second entry in row {row}")
    return matrix


def _warn_of_extra_sets(content: MpsContent, source: Source) -> None:
    for section in ("RHS", "RANGES", "BOUNDS"):
        entries = content.entries(section)
        if entry := _first(entries, entries["owner"] != entries["owner"][:1]):
            extra = f"a second {section} set, {quoted(content.sets[entry.owner])}"
            advice = "to use one set alone, delete the others"
            source.warn(entry.line, f"{extra}, is used only where no earlier set gives a value; {advice}")


def _from_first_set(entries: Entries) -> Mask:
    """For each row or column, mark the entries of the first set that mentions it."""
    _, first, group = np.unique(entries["name"], return_index=True, return_inverse=True)
    return np.asarray(entries["owner"] == entries["owner"][first][group])


def _by_row(content: MpsContent, entries: Entries, what: str, default: float) -> Floats:
    entries = entries[_from_first_set(entries)]
    values = np.full(len(content.rows), default)
    values[entries["name"]] = entries["value"]
    conflicted = np.isin(entries["name"], entries["name"][values[entries["name"]] != entries["value"]])
    if entry := _first(entries[conflicted], _is_repeat(entries["name"][conflicted])):
        raise MpsError(entry.line, f"row {quoted(content.rows[entry.name])} has a second {what}")
    return values


def _row_bounds(kinds: NDArray[Any], rhs: Floats, ranges: Floats) -> tuple[Floats, Floats]:
    """A range extends an L row downwards and a G row upwards. On an E row, its sign gives the direction."""
    equal = kinds == ord("E")
    down = (kinds == ord("L")) | (equal & (ranges < 0))
    up = (kinds == ord("G")) | (equal & (ranges > 0))
    width = np.where(np.abs(ranges) < INFINITE_BOUND, np.abs(ranges), np.inf)
    lower, upper = rhs.copy(), rhs.copy()
    for bound, moves, direction in ((lower, down, -1.0), (upper, up, 1.0)):
        bound[moves & np.isinf(width)] = direction * np.inf
        finite = moves & np.isfinite(width)
        bound[finite] += direction * width[finite]
    return lower, upper


def _column_bounds(content: MpsContent, bounds: Entries, source: Source) -> tuple[Floats, Floats]:
    def warn(affected: Mask, message: str) -> None:
        if entry := _first(bounds, affected):
            source.warn(entry.line, message.format(quoted(content.columns[entry.name])))

    n, columns, values = len(content.columns), bounds["name"], bounds["value"]
    lows = np.where(_of_kind(bounds, "FR", "MI"), -np.inf, np.where(_of_kind(bounds, "BV"), 0.0, values))
    unlimited = _of_kind(bounds, "FR", "PL") | np.isnan(values)
    highs = np.where(_of_kind(bounds, "BV"), 1.0, np.where(unlimited, np.inf, values))
    sets_lower = _of_kind(bounds, "LO", "LI", "FX", "FR", "MI", "BV")
    sets_upper = _of_kind(bounds, "UP", "UI", "FX", "FR", "PL", "BV", "SC")
    applies = np.ones(len(bounds), bool)
    for setters in (sets_lower, sets_upper):
        applies[setters] &= _from_first_set(bounds[setters])
    sets_lower, sets_upper = sets_lower & applies, sets_upper & applies
    lower, upper = np.full(n, np.nan), np.full(n, np.inf)

    entries = content.entries("COLUMNS")
    upper[entries["owner"][entries["kind"] != 0]] = 1.0  # an integer column without any bound is binary
    upper[columns] = np.inf
    for bound, given, setters in ((lower, lows, sets_lower), (upper, highs, sets_upper)):
        bound[columns[setters]] = given[setters]
        warn(setters & (bound[columns] != given), "a later line replaces this bound on column {}")

    negative_upper = (np.isnan(lower) & (upper < 0))[columns]
    warn(negative_upper, "column {} has a negative upper bound, so it gets no lower bound")
    lower[columns[negative_upper]] = -np.inf
    lower[np.isnan(lower)] = 0.0
    may_be_zero = columns[_of_kind(bounds, "SC")]
    lower[may_be_zero] = np.minimum(lower[may_be_zero], 0.0)
    upper[may_be_zero] = np.maximum(upper[may_be_zero], 0.0)
    if last := _first(bounds[::-1], _is_empty_interval(lower, upper)[columns[::-1]]):
        column, interval = quoted(content.columns[last.name]), f"{lower[last.name]} and {upper[last.name]}"
        raise MpsError(last.line, f"no finite value of column {column} lies between its bounds {interval}")
    return lower, upper


def _hessian(content: MpsContent, objective: int | None) -> Any:
    """Return the full Q, or None. QUADOBJ lists one triangle, QMATRIX both, and QSECTION either."""
    given = [section for section in content.sections if section in QUADRATIC_SECTIONS]
    if not given:
        return None
    section, header = given[0], content.headers[given[0]]
    if len(given) > 1:
        raise MpsError(content.headers[given[1]].line, f"{given[1]} follows {section}; only one may be given")
    if header.text and (objective is None or header.text != content.rows[objective]):
        row = quoted(header.text)
        raise MpsError(header.line, f"QSECTION {row} (a quadratic constraint) is not supported")
    entries = content.sections[section]
    if len(entries) == 0:
        return None
    _check_coefficients(entries)
    i, j, values = entries["owner"], entries["name"], entries["value"]

    def pair(entry: _Entry) -> str:
        return f"{quoted(content.columns[entry.owner])} and {quoted(content.columns[entry.name])}"

    if entry := _first(entries, _is_repeat(_pair_keys(i, j))):
        raise MpsError(entry.line, f"a second entry for {pair(entry)}")
    mirrors = _is_repeat(_pair_keys(np.minimum(i, j), np.maximum(i, j)))
    if section == "QUADOBJ" and (entry := _first(entries, mirrors)):
        raise MpsError(entry.line, f"QUADOBJ lists {pair(entry)} both ways round; for that, use QMATRIX")
    n = len(content.columns)
    listed = sp.coo_array((values, (i, j)), shape=(n, n)).tocsr()
    if section != "QMATRIX" and not mirrors.any():
        return listed + sp.triu(listed, 1).T + sp.tril(listed, -1).T
    if entry := _first(entries, np.abs(listed[j, i] - values) > Q_SYMMETRY_TOLERANCE * np.abs(values)):
        rule = "both ways round with one value; QUADOBJ takes a triangle"
        raise MpsError(entry.line, f"{section} must list {pair(entry)} {rule}")
    return listed
