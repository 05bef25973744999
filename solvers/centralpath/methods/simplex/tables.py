"""An optimal basis, and the ranges over which it stays so, in the caller's terms."""

import numpy as np

from centralpath.methods.simplex.solver import SimplexSolver
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.study import Table, Tables


def basis_tables(simplex: SimplexSolver, problem: QuadraticProgram, ranges: Table | None = None) -> Tables:
    form, basis = simplex.form, simplex.basis
    v, n = basis.values, form.n
    status = np.select(
        [basis.slots >= 0, form.lower == form.upper, v == form.lower, v == form.upper],
        ["basic", "fixed", "lower", "upper"],
        "free",
    )
    _, y, z = simplex.point()
    multiplier = np.concatenate([z, y]) * form.price * (-1 if problem.maximize else 1) + 0.0
    value = np.clip(v * form.unit, form.given_lower, form.given_upper) + 0.0
    whole = {"status": status, "value": value, "multiplier": multiplier} | (ranges or {})
    columns = {key: values[:n] for key, values in whole.items()}
    rows = {key: values[n:] for key, values in whole.items() if not key.startswith("cost")}
    return {"column": _named(problem.column_names) | columns, "row": _named(problem.row_names) | rows}


def sensitivity_ranges(simplex: SimplexSolver, problem: QuadraticProgram) -> Table:
    """For columns and then rows, the interval of each cost and bound, with all other data held."""
    form, basis = simplex.form, simplex.basis
    fall, rise = simplex.reaches()
    v, d, basic = basis.values, basis.reduced_costs, basis.slots >= 0
    lower, upper, fixed = form.lower, form.upper, form.lower == form.upper

    # A nonbasic variable stays where it is for as long as its reduced cost keeps its sign.
    cheaper = np.where(basic, fall, np.where(v < upper, np.maximum(d, 0), np.inf))
    dearer = np.where(basic, rise, np.where(v > lower, np.maximum(-d, 0), np.inf))
    least, most = (form.cost - cheaper) * form.price, (form.cost + dearer) * form.price
    costs = {
        "cost_from": -most if problem.maximize else least,
        "cost_to": -least if problem.maximize else most,
    }

    # A bound that holds its variable takes it along. Any other can come as near as the variable's value.
    at_lower, at_upper, v = ~basic & (v == lower), ~basic & (v == upper), np.clip(v, lower, upper)
    bounds = {
        "lower_from": np.where(at_lower, v - fall, -np.inf),
        "lower_to": np.where(at_lower, np.minimum(v + rise, np.where(fixed, np.inf, upper)), v),
        "upper_from": np.where(at_upper, np.maximum(v - fall, np.where(fixed, -np.inf, lower)), v),
        "upper_to": np.where(at_upper, v + rise, np.inf),
    }
    ranges = costs | {key: ends * form.unit for key, ends in bounds.items()}
    return {key: ends + 0.0 for key, ends in ranges.items()}  # no negative zeros


def _named(names: tuple[str, ...] | None) -> Table:
    # As objects, since an array of text is as wide as its longest entry.
    return {} if names is None else {"name": np.array(names, object)}


ranges_of = sensitivity_ranges  # TEMPORARY
