"""Verifies an optimal power flow from the circuit laws, and the certificates of the DC model.

Violations are converted to MW, MVAr, MVA, degrees and per unit of voltage.
"""

import numpy as np
from numpy.polynomial import polynomial

from centralpath.model.arrays import Floats
from centralpath.model.options import Options
from centralpath.model.result import Status
from centralpath.verify.answers import CheckedAnswer, Violations, check_errors, largest, relative, shrink
from centralpath.verify.grid import Blocks, ConstraintBlock, Grid, GridEquations
from centralpath.verify.point import MAX_ROUNDING_FRACTION, SUM_ROUNDING, TYPICAL_ROUNDING

# For a local solution, the gap is the largest complementarity product. Their sum may be this much larger.
PRODUCT_SUM_FACTOR = 100.0
# A certificate must be exact for a network whose data differs from the caller's by at most this fraction.
NETWORK_PERTURBATION = 1e-10

# Each block's constraint: its description, the kind of element that it belongs to, and its unit.
DESCRIPTIONS = {
    "p": ("real power balance at", "bus", "MW"),
    "q": ("reactive power balance at", "bus", "MVAr"),
    "from": ("rating at the from end of", "branch", "MVA"),
    "to": ("rating at the to end of", "branch", "MVA"),
    "flow": ("rating of", "branch", "MW"),
    "ohm": ("angle difference implied by the flow on", "branch", "degrees"),
    "angle": ("angle limit of", "branch", "degrees"),
    "va": ("reference angle at", "bus", "degrees"),
    "vm": ("voltage limit at", "bus", "per unit"),
    "pg": ("real power limit of", "generator", "MW"),
    "qg": ("reactive power limit of", "generator", "MVAr"),
    "power_factor": ("power factor of", "generator", "MVAr"),
    "curve_top": ("capability curve of", "generator", "MVAr"),
    "curve_bottom": ("capability curve of", "generator", "MVAr"),
}


def check_operating_point(grid: Grid, x: Blocks, y: Blocks, z: Blocks, options: Options) -> CheckedAnswer:
    """Check the balance at every bus, every limit, and the first-order conditions at the prices."""
    network = GridEquations(grid, x)
    whole = network.joined()
    violations = [_violations(grid, network, whole)]
    slopes, price_scale, cost_scale, products = _marginal_costs(grid, x, y)
    if not price_scale:  # The cost is constant, so any feasible point is optimal.
        return check_errors(violations, 0.0, 0.0, options)

    y = {each.block: each.usable(y[each.block][each.rows]) for each in network.rows}
    z = {each.block: each.usable(z[each.block][each.rows]) for each in network.variables}
    price_scale = max(price_scale, largest(np.abs(y["p"])))
    errors = []
    prices = network.price(y).items()
    for (block, (sums, abs_sum, size)), variables in zip(prices, network.variables, strict=True):
        residual = shrink(slopes.get(block, 0.0) - sums - z[block], TYPICAL_ROUNDING * abs_sum)
        is_free = variables.lower < variables.upper
        errors.append(relative(np.abs(residual), abs_sum + price_scale * size)[is_free])
    multipliers = np.concatenate([*y.values(), *z.values()])
    slack = shrink(whole.slack(multipliers), TYPICAL_ROUNDING * whole.abs_sum)
    products = np.append(products, np.abs(multipliers * slack))
    total = float(products.sum())
    coefficients = grid.costs.coefficients
    is_quadratic = not (grid.is_ac or coefficients[3:].any() or (coefficients[2] < 0).any())
    gap = total if is_quadratic else largest(products, total / PRODUCT_SUM_FACTOR)
    return check_errors(violations, largest(*errors), gap / cost_scale, options)


def check_dc_infeasible(grid: Grid, x: Blocks, y: Blocks) -> Status | None:
    """Whether the multipliers add the DC constraints up to a contradiction. `x` gives the blocks' lengths."""
    network = GridEquations(grid, {block: np.zeros(len(values)) for block, values in x.items()})
    y = {each.block: each.usable(y[each.block][each.rows]) for each in network.rows}
    terms, errors = [-y[each.block] * each.slack(y[each.block]) for each in network.rows], []
    for (sums, abs_sum, _), variables in zip(network.price(y).values(), network.variables, strict=True):
        z = variables.usable(-shrink(sums, SUM_ROUNDING * abs_sum))
        terms.append(-z * variables.slack(z))
        errors.append(relative(np.abs(sums + z), abs_sum))
    return Status.INFEASIBLE if _is_certain(np.concatenate(terms), errors) else None


def check_dc_unbounded(grid: Grid, x: Blocks, ray: Blocks, options: Options) -> Status | None:
    """Whether `x` is feasible, and stays so along a ray on which the cost falls without limit."""
    point, direction = GridEquations(grid, x), GridEquations(grid, ray).joined()
    violations = [_violations(grid, point, point.joined())]
    errors = [relative(np.abs(direction.usable(-direction.value)), direction.abs_sum)]
    costs, step = grid.costs, ray["pg"]
    steepest = np.full(len(step), -np.inf)
    np.maximum.at(steepest, costs.line_output, costs.slopes * step[costs.line_output])
    savings = -costs.coefficients[1] * step - grid.base * np.where(np.isinf(steepest), 0, steepest)
    is_linear = not costs.coefficients[2:, step != 0].any()
    is_feasible = check_errors(violations, 0.0, 0.0, options).status
    return Status.UNBOUNDED if is_feasible and is_linear and _is_certain(savings, errors) else None


def _is_certain(terms: Floats, errors: list[Floats]) -> bool:
    """Whether the sum of the terms is positive by more than rounding, and the relative errors, explain."""
    margin = float(relative(terms.sum(), np.abs(terms).sum()))
    return margin > SUM_ROUNDING and largest(*errors) <= min(NETWORK_PERTURBATION, 2 * margin)


def _violations(grid: Grid, network: GridEquations, whole: ConstraintBlock) -> Violations:
    _, rows, value, abs_sum, lower, upper = whole
    blocks = *network.rows, *network.variables
    descriptions = [DESCRIPTIONS[each.block] for each in blocks]
    kind = np.repeat(np.arange(len(blocks)), [len(each.rows) for each in blocks])
    # Angles are relative to a radian, voltages to the nominal voltage, and powers to the total load.
    others, power = {"degrees": (180 / np.pi, 1.0), "per unit": (1.0, 1.0)}, (grid.base, grid.power_scale)
    unit, scale = np.array([others.get(unit_name, power) for _, _, unit_name in descriptions]).T[:, kind]

    def describe(k: int) -> str:
        words, element, unit_name = descriptions[kind[k]]
        number = int(grid.bus_numbers[rows[k]] if element == "bus" else rows[k] + 1)
        return f"{words} {element} {number}, in {unit_name}"

    amount = np.maximum(np.maximum(lower - value, value - upper), 0)
    rounding = np.minimum(TYPICAL_ROUNDING * abs_sum, MAX_ROUNDING_FRACTION * scale)
    return Violations(describe, unit * amount, unit * rounding, unit * scale)


def _marginal_costs(grid: Grid, x: Blocks, y: Blocks) -> tuple[Blocks, float, float, Floats]:
    """Return the marginal costs, the scales of prices and costs, and the lines' complementarity products.

    The marginal cost of a piecewise-linear cost is the mean of its slopes, weighted by their multipliers.
    """
    costs, count = grid.costs, len(grid.gen_bus)
    outputs = costs.coefficients.shape[1]
    output = np.concatenate([x["pg"], x.get("qg", [])])[:outputs]
    derivative = polynomial.polyder(costs.coefficients)
    marginal = polynomial.polyval(output, derivative, tensor=False)
    share = np.full(outputs, grid.power_scale / max(grid.running.sum(), 1))
    typical = polynomial.polyval(share, np.abs(derivative), tensor=False)

    owner, weights = costs.line_output, np.maximum(y["segment"], 0)
    weights = grid.base * relative(weights, np.bincount(owner, weights, outputs)[owner])
    heights, highest = costs.intercepts + costs.slopes * output[owner], np.full(outputs, -np.inf)
    np.maximum.at(highest, owner, heights)
    np.maximum.at(typical, owner, grid.base * np.abs(costs.slopes))
    marginal += np.bincount(owner, weights * costs.slopes, outputs)
    unweighted = (np.bincount(owner, weights, outputs)[owner] == 0) & (costs.slopes != 0)
    marginal[owner[unweighted]] = np.inf
    products = weights * shrink(highest[owner] - heights, TYPICAL_ROUNDING * np.abs(costs.intercepts))

    # If the generators in use cost nothing, the scales come from the cheapest of the others.
    cheapest = float(typical[typical > 0].min()) if typical.any() else 0.0
    cost_scale = max(float(np.abs(marginal * output).sum()), cheapest * grid.power_scale)
    slopes = {"pg": marginal[:count]} | ({"qg": marginal[count:]} if outputs > count else {})
    return slopes, largest(np.abs(marginal), cheapest), cost_scale, products
