"""The result tables for an optimal basis and its sensitivity ranges, in the original units."""

import numpy as np

from centralpath.methods.simplex.solver import SimplexSolver
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.tables import Table, Tables


def basis_tables(simplex: SimplexSolver, problem: QuadraticProgram, ranges: Table | None = None) -> Tables:
    form, basis = simplex.form, simplex.basis
    v, n = basis.values, form.n
    status = np.select(
        [basis.slots >= 0, form.lower == form.upper, v == form.lower, v == form.upper],
        ["basic", "fixed", "lower", "upper"],
        "free",
    )
    _, y, z = simplex.point()
    multiplier = np.concatenate([z, y]) * form.dual_unit * (-1 if problem.maximize else 1) + 0.0
    value = np.clip(v * form.unit, form.original_lower, form.original_upper) + 0.0
    combined = {"status": status, "value": value, "multiplier": multiplier} | (ranges or {})
    columns = {key: values[:n] for key, values in combined.items()}
    rows = {key: values[n:] for key, values in combined.items() if not key.startswith("cost")}
    return {
        "column": _name_column(problem.column_names) | columns,
        "row": _name_column(problem.row_names) | rows,
    }


def sensitivity_ranges(simplex: SimplexSolver, problem: QuadraticProgram) -> Table:
    """The range of each cost and bound while all other data is fixed, for the columns and then the rows."""
    form, basis = simplex.form, simplex.basis
    down, up = simplex.ranging_limits()
    v, d, basic = basis.values, basis.reduced_costs, basis.slots >= 0
    lower, upper, fixed = form.lower, form.upper, form.lower == form.upper

    # A nonbasic variable stays at its bound as long as its reduced cost keeps its sign.
    cost_down = np.where(basic, down, np.where(v < upper, np.maximum(d, 0), np.inf))
    cost_up = np.where(basic, up, np.where(v > lower, np.maximum(-d, 0), np.inf))
    low, high = (form.cost - cost_down) * form.dual_unit, (form.cost + cost_up) * form.dual_unit
    costs = {
        "cost_from": -high if problem.maximize else low,
        "cost_to": -low if problem.maximize else high,
    }

    # An active bound moves its variable with it. An inactive bound can move up to the variable's value.
    at_lower, at_upper, v = ~basic & (v == lower), ~basic & (v == upper), np.clip(v, lower, upper)
    bounds = {
        "lower_from": np.where(at_lower, v - down, -np.inf),
        "lower_to": np.where(at_lower, np.minimum(v + up, np.where(fixed, np.inf, upper)), v),
        "upper_from": np.where(at_upper, np.maximum(v - down, np.where(fixed, -np.inf, lower)), v),
        "upper_to": np.where(at_upper, v + up, np.inf),
    }
    ranges = costs | {key: ends * form.unit for key, ends in bounds.items()}
    return {key: ends + 0.0 for key, ends in ranges.items()}  # turns -0.0 into 0.0


def _name_column(names: tuple[str, ...] | None) -> Table:
    # An array of strings would pad every name to the length of the longest.
    return {} if names is None else {"name": np.array(names, object)}
