"""Writes the .sol file that returns a solution to AMPL (Gay, "Hooking Your Solver to AMPL", 1997)."""

import numpy as np

from centralpath.formats.nl.header import read_header
from centralpath.formats.source import Source
from centralpath.model.result import Result

# The suffix for the bound multipliers. It is not `rc`, because AMPL computes that one itself.
BOUND_SUFFIX = "reduced_cost"
_REAL_VARIABLE_SUFFIX = 4
_WITH_TOLERANCE = "3"  # if the second option has this value, a bound tolerance follows the options


def solution_text(model: Source, message: str, code: int, result: Result | None) -> str:
    """`message` is one line, and `code` is AMPL's `solve_result_num`. Missing values are left out."""
    header, content = read_header(model)
    x, y, z = ([], [], []) if result is None else _values(result)
    counts = [header.rows, len(y), header.variables, len(x)]
    lines = [message, "", *_options(content[: header.length], counts, model), *y, *x, f"objno 0 {code}"]
    if z:
        lines += [f"suffix {_REAL_VARIABLE_SUFFIX} {len(z)} {len(BOUND_SUFFIX) + 1} 0 0", BOUND_SUFFIX]
        lines += [f"{column} {value}" for column, value in enumerate(z)]
    return "".join(f"{line}\n" for line in lines)


def _values(result: Result) -> list[list[float]]:
    return [part.tolist() if np.isfinite(part).all() else [] for part in (result.x, result.y, result.z)]


def _options(header: bytes, counts: list[int], model: Source) -> list[object]:
    """Echo the options on the model's first line, as its writer expects, together with the counts."""
    first_line = header.partition(b"\n")[0].partition(b"#")[0]
    count, *words = first_line[1:].decode("ascii", errors="replace").split() or ["0"]
    if not (count.isdigit() and len(count) == 1 and int(count) <= len(words)):
        raise model.error(1, "expected a count of options, and then that many")
    options, rest = words[: int(count)], words[int(count) :]
    if options[1:2] == [_WITH_TOLERANCE]:
        return ["Options", len(options) + 2, *options, *counts, rest[0] if rest else 0]
    return ["Options", len(options), *options, *counts] if options else []
