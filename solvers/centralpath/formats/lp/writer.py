"""Writes LP files, using only the part of the format that other solvers also read."""

import re
from collections.abc import Iterable, Iterator
from math import inf

from centralpath.formats.lp.syntax import UPPER_ROW_SUFFIX
from centralpath.formats.names import OutputNames, output_names
from centralpath.model.quadratic import QuadraticProgram, upper_triangle

# Old readers truncate lines and names at 255 characters.
LP_LINE_WIDTH = 100
MAX_LP_NAME_LENGTH = 255 - len(UPPER_ROW_SUFFIX)
# Readers that use strtod parse the start of "inflow" or "nano" as a number.
_NAME = re.compile(r"""(?!(?i:inf|nan))(?![\d.,])[\w!"#$%&(),.?@`'{}|~]+""")
_KEYWORD = re.compile(
    r"(min|max)(imi[sz]e|imum)?|subject|such|s\.t\.?|st\.?|bounds?|free|gen(erals?)?|integers?"
    r"|bin(ary|aries)?|semis?|sos[12]?|pwl(obj)?|end|.*[\xb2\xb7\xd7].*",
    re.IGNORECASE,
)


def lp_lines(problem: QuadraticProgram) -> Iterator[str]:
    names = output_names(problem, _is_valid_name)
    if names.problem:
        yield f"\\ Problem name: {names.problem}"
    yield "Maximize" if problem.maximize else "Minimize"
    yield from _wrapped(names.objective, _objective(problem, names.columns))
    yield "Subject To"
    yield from _rows(problem, names)
    yield "Bounds"
    for name, lower, upper in zip(names.columns, problem.lower.tolist(), problem.upper.tolist(), strict=True):
        if lower == upper:
            yield f" {name} = {lower}"
        elif upper < inf:
            yield f" {lower} <= {name} <= {upper}"
        elif lower:
            yield f" {name} free" if lower == -inf else f" {name} >= {lower}"
    yield "End"


def _is_valid_name(name: str) -> bool:
    return (
        len(name) <= MAX_LP_NAME_LENGTH
        and _NAME.fullmatch(name) is not None
        and not (_KEYWORD.fullmatch(name) or name.endswith(UPPER_ROW_SUFFIX))
        and name.count("(") == name.count(")")
    )


def _objective(problem: QuadraticProgram, columns: list[str]) -> Iterator[str]:
    # Zero costs are written too, because a reader numbers the variables in order of appearance.
    yield from (f"{cost:+} {name}" for cost, name in zip(problem.c.tolist(), columns, strict=True))
    if problem.Q is not None and problem.Q.nnz:
        yield "+ ["
        for i, j, value in upper_triangle(problem.Q):
            yield f"{value:+} {columns[i]}^2" if i == j else f"{2 * value:+} {columns[i]} * {columns[j]}"
        yield "]/2"
    if problem.offset:
        yield f"{problem.offset:+}"


def _rows(problem: QuadraticProgram, names: OutputNames) -> Iterator[str]:
    starts, columns, values = problem.A.indptr.tolist(), problem.A.indices.tolist(), problem.A.data.tolist()
    empty_sum = [f"0 {name}" for name in names.columns[:1]]
    bounds = zip(names.rows, problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True)
    for row, (name, lower, upper) in enumerate(bounds):
        entries = range(starts[row], starts[row + 1])
        terms = [f"{values[k]:+} {names.columns[columns[k]]}" for k in entries] or empty_sum
        if lower == -inf:
            yield from _wrapped(name, [*terms, f"<= {upper}" if upper < inf else "<= 1e+30"])
            continue
        yield from _wrapped(name, [*terms, f"= {lower}" if lower == upper else f">= {lower}"])
        if lower < upper < inf:
            yield from _wrapped(name + UPPER_ROW_SUFFIX, [*terms, f"<= {upper}"])


def _wrapped(label: str, terms: Iterable[str]) -> Iterator[str]:
    line = f" {label}:"
    for term in terms:
        if len(line) + len(term) >= LP_LINE_WIDTH:
            yield line
            line = " "
        line += f" {term}"
    yield line
