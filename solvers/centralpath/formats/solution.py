"""Builds the tables that `--export` writes for a linear, quadratic or nonlinear program."""

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.problem import Program, column_name, row_name
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result
from centralpath.model.tables import Tables


def solution_tables(problem: Program, result: Result) -> Tables:
    """All values are NaN if the result is a certificate of infeasibility or unboundedness."""
    m, n = len(problem.row_lower), len(problem.lower)

    def or_nan(values: Floats, length: int) -> Floats:
        return values if result.certificate is None and len(values) == length else np.full(length, np.nan)

    x = or_nan(result.x, n)
    activity = {}
    if isinstance(problem, QuadraticProgram):
        activity["value"] = or_nan(np.asarray(problem.A @ x), m)
    columns = np.array([column_name(problem.column_names, j) for j in range(n)], object)
    rows = np.array([row_name(problem.row_names, i) for i in range(m)], object)
    objective = or_nan(np.array([result.objective]), 1)
    return {
        "summary": {"status": np.array([str(result.status)]), "objective": objective},
        "variable": {"name": columns, "value": x, "dual": or_nan(result.z, n)},
        "row": {"name": rows, **activity, "dual": or_nan(result.y, m)},
    }
