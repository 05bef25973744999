"""The .sol file with which a solver answers a .nl file (Gay, "Hooking Your Solver to AMPL", 1997)."""

import numpy as np

from centralpath.formats.nl.header import read_header
from centralpath.formats.source import Source
from centralpath.model.result import Result

# AMPL has a built-in `rc`, which it computes itself.
BOUND_SUFFIX = "reduced_cost"
_REAL_VARIABLE_SUFFIX = 4
_WITH_TOLERANCE = "3"  # as the second option, says that a tolerance for bounds follows the options


def solution_text(model: Source, message: str, code: int, result: Result | None) -> str:
    """`message` is one line, and `code` is AMPL's `solve_result_num`. Missing values are left out."""
    content = model.content if model.content.startswith(b"b") else model.utf8()
    header = read_header(content, model)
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
    """The options of the model's first line, which its writer expects back, around the counts."""
    first_line = header.partition(b"\n")[0].partition(b"#")[0]
    count, *words = first_line[1:].decode("ascii", errors="replace").split() or ["0"]
    if not (count.isdigit() and len(count) == 1 and int(count) <= len(words)):
        raise model.error(1, "expected a count of options, and then that many")
    options, rest = words[: int(count)], words[int(count) :]
    if options[1:2] == [_WITH_TOLERANCE]:
        return ["Options", len(options) + 2, *options, *counts, rest[0] if rest else 0]
    return ["Options", len(options), *options, *counts] if options else []
