"""The solution of a program as tables, under the model's names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result
from centralpath.model.study import Tables


def solution_tables(problem: QuadraticProgram | NonlinearProgram, result: Result) -> Tables:
    """Values are missing where the result is a proof that there is no solution."""
    m, n = len(problem.row_lower), len(problem.lower)

    def known(values: Floats, length: int) -> Floats:
        return values if result.certificate is None and len(values) == length else np.full(length, np.nan)

    x = known(result.x, n)
    activity = {"value": known(np.asarray(problem.A @ x), m)} if isinstance(problem, QuadraticProgram) else {}
    return {
        "summary": {
            "status": np.array([str(result.status)]),
            "objective": known(np.array([result.objective]), 1),
        },
        "variable": {"name": _names(problem.column_names, "x", n), "value": x, "dual": known(result.z, n)},
        "row": {"name": _names(problem.row_names, "A", m), **activity, "dual": known(result.y, m)},
    }


def _names(names: Sequence[str] | None, symbol: str, count: int) -> NDArray[Any]:
    return np.array(names or [f"{symbol}[{index}]" for index in range(count)], object)
