"""Solves the files that `benchmarks.regression` names on standard input, and answers in JSON lines.

It runs as a script on the library of any commit, so it uses only the released interface.
"""

import json
import sys
import time
from typing import Any

import centralpath


def measure(path: str, options: dict[str, Any]) -> tuple[str, int, float, float]:
    """The status, iterations, objective and seconds of one solve. Reading the file is not timed."""
    try:
        problem = centralpath.read(path, relax_integers=True)
        started = time.perf_counter()
        result = centralpath.solve(problem, **options)
    except centralpath.InputError:
        return "refused", 0, 0.0, 0.0
    return result.status, result.iterations, result.objective, time.perf_counter() - started


if __name__ == "__main__":
    print(json.dumps(centralpath.__file__), flush=True)
    for line in sys.stdin:
        print(json.dumps(measure(*json.loads(line))), flush=True)
