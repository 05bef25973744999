"""A change of units or of origin changes no answer of a nonlinear program, and plateaus are not solutions."""

from dataclasses import replace

import numpy as np
import pytest

import centralpath
from centralpath import Callbacks, Model, NonlinearProgram

SEEDS = range(5)
# The ranges of the powers of ten for the objective, the rows and x, and the offset of x in its own units.
UNITS = {
    "plain": ((0, 0), (0, 0), (0, 0), 0),
    "tiny objective": ((-14, -9), (0, 0), (0, 0), 0),
    "huge objective": ((9, 14), (0, 0), (0, 0), 0),
    "tiny rows": ((0, 0), (-14, -9), (0, 0), 0),
    "huge rows": ((0, 0), (6, 9), (0, 0), 0),
    "tiny x": ((0, 0), (0, 0), (-14, -9), 0),
    "huge x": ((0, 0), (0, 0), (6, 12), 0),
    "mixed": ((-10, 10), (-10, 8), (-10, 10), 0),
    "offset": ((0, 0), (0, 0), (0, 0), 1e7),
    "tiny offset": ((-9, -9), (-9, -9), (-9, -9), 1e7),
}


def planted(seed, units, constant=0.0, tightening=0.0):
    """A convex problem whose solution is planted, that solution, and a map from x to the plain units."""
    rng, n = np.random.default_rng(seed), 5
    solution, weights = np.append(0, rng.uniform(0.5, 2, n - 1)), rng.uniform(0.3, 1, (3, n))
    y, z = np.array([1.0, 0.5, 0]), np.append(1.0, np.zeros(n - 1))
    slope = z - y @ (2 * weights * solution) - np.exp(solution)
    limits = weights @ solution**2 + (y == 0) - tightening
    *powers, offset = UNITS[units]
    (cost,), row, unit = (
        10 ** rng.uniform(*ends, size) for ends, size in zip(powers, (1, 3, n), strict=True)
    )
    model = Model()
    x = model.variables(n, lower=offset * unit, start=(offset + 0.3) * unit)
    plain = x / unit - offset
    model.minimize(cost * (slope @ plain + np.exp(plain).sum() + constant))
    model.constrain(row * (weights @ plain**2) <= row * limits)
    return model.problem(), solution, plain.value


@pytest.mark.parametrize("units", UNITS)
def test_a_change_of_units(units):
    for seed in SEEDS:
        problem, solution, plain = planted(seed, units, constant=1e6 * (seed % 2))
        result = centralpath.solve(problem)
        assert (result.status, plain(result.x)) == ("optimal", pytest.approx(solution, abs=1e-5))


@pytest.mark.parametrize("units", UNITS)
def test_infeasible_in_any_units(units):
    problem, *_ = planted(0, units, tightening=20)
    assert centralpath.solve(problem).status == "locally_infeasible"


@pytest.mark.parametrize("method", ["barrier", "sqp"])
@pytest.mark.parametrize("units", ["tiny objective", "tiny x", "tiny offset"])
def test_a_stale_warm_start_is_not_accepted(units, method):
    problem, solution, plain = planted(1, units)
    stale = centralpath.solve(replace(problem, row_upper=1.01 * problem.row_upper))
    result = centralpath.solve(problem, method, start=stale)
    assert (result.status, plain(result.x)) == ("optimal", pytest.approx(solution, abs=1e-5))


@pytest.mark.parametrize("volts", [1, 1e-6, 1e-12])
@pytest.mark.parametrize("exact_hessian", [True, False])
def test_a_fit_of_a_small_signal(volts, exact_hessian):
    t = np.linspace(0, 4, 15)
    model = Model()
    rate = model.variables(1, lower=0, start=2.5)
    model.minimize(((volts * (np.exp(-rate * t) - np.exp(-0.6 * t))) ** 2).sum())
    callbacks = Callbacks(
        lambda r: volts**2 * ((np.exp(-r * t) - np.exp(-0.6 * t)) ** 2).sum(),
        lambda r: [-2 * volts**2 * (np.exp(-r * t) - np.exp(-0.6 * t)) @ (t * np.exp(-r * t))],
    )
    result = centralpath.solve(
        model.problem() if exact_hessian else NonlinearProgram(callbacks, [2.5], lower=0)
    )
    assert (result.status, result.x[0]) == ("optimal", pytest.approx(0.6, rel=1e-5))


@pytest.mark.parametrize("radius", [1e-9, 1e-6, 1e6])
def test_a_start_at_zero_gives_no_magnitude(radius):
    model = Model()
    x = model.variables(2)
    model.maximize(3 * x[0] + 4 * x[1])
    model.constrain(x @ x <= radius**2)
    result = centralpath.solve(model.problem())
    assert (result.status, result.objective) == ("optimal", pytest.approx(5 * radius, rel=1e-6, abs=0))


def test_relaxed_rows_do_not_raise_a_maximum():
    n = 600
    t, model = np.linspace(0, 1, n + 1), Model()
    free = np.where((t > 0) & (t < 1), np.inf, 0)
    x = model.variables(n + 1, -free, free)
    model.constrain(np.diff(x, 2) >= -2 / n**2)
    model.maximize(np.mean(np.sqrt(1 + x)))
    result = centralpath.solve(model.problem())
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(np.sqrt(1 + t * (1 - t)).mean(), rel=1e-6),
    )


def test_a_rate_law_with_parameters_of_very_different_sizes():
    kelvin = np.arange(290.0, 390.0, 10.0)
    model = Model()
    p = model.variables(2, lower=0, start=[2e8, 5.5e4])
    model.minimize(
        ((p[0] * np.exp(-p[1] / (8.314 * kelvin)) - 5e9 * np.exp(-6.8e4 / (8.314 * kelvin))) ** 2).sum()
    )
    result = centralpath.solve(model.problem())
    assert (result.status, result.x) == ("optimal", pytest.approx([5e9, 6.8e4], rel=1e-5))


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.exp(-x),
        lambda x: 1e-9 * np.exp(-x),
        lambda x: 5 + 1 / x,
        lambda x: np.log1p(np.exp(-x)),
        lambda x: 2 + np.exp(-(x**2)),
    ],
)
def test_an_infimum_at_infinity_is_not_a_solution(function):
    model = Model()
    x = model.variables(1, lower=0.5, start=1, name="w")
    model.minimize(function(x))
    result = centralpath.solve(model.problem(), iteration_limit=150)
    assert result.status != "optimal"
    assert result.message


def test_a_plateau_is_named():
    model = Model()
    x = model.variables(2, start=1, name="w")
    model.minimize((x[0] - 2) ** 2 + np.exp(-x[1]) + 1)
    result = centralpath.solve(model.problem())
    assert result.status == "diverging"
    assert "plateau" in result.message
    assert "'w[1]'" in result.message


def test_a_flat_minimum_is_a_solution():
    hinge = Callbacks(
        lambda x: np.maximum(1 - x[0], 0) ** 3 + (x[1] - 1) ** 4,
        lambda x: [-3 * np.maximum(1 - x[0], 0) ** 2, 4 * (x[1] - 1) ** 3],
    )
    result = centralpath.solve(NonlinearProgram(hinge, [-2, 3]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-10))


def test_a_solution_is_no_worse_than_a_feasible_start():
    # The barrier's first step leaves the narrow valley at the bound, and reaches the wide one.
    model = Model()
    x = model.variables(1, lower=0, start=1e-3)
    model.minimize((x - 2) ** 2 / 4 - 3 * np.exp(-((x * 500 - 1) ** 2)))
    result = centralpath.solve(model.problem())
    assert (result.status, result.x[0]) == ("optimal", pytest.approx(2e-3, rel=1e-2))
    assert "descent" in result.statistics.fallbacks


def test_the_callers_scale_factors_are_used():
    def solved(**scale):
        model = Model()
        x = model.variables(2, lower=0, **scale)
        model.minimize(np.cosh(1e12 * x - [1, 2]).sum())
        return centralpath.solve(model.problem(), iteration_limit=15)

    assert solved().status != "optimal"
    result = solved(scale=1e-12)
    assert (result.status, result.x) == ("optimal", pytest.approx([1e-12, 2e-12], rel=1e-6, abs=0))


def test_scale_factors_for_the_functions_change_no_answer():
    problem, solution, plain = planted(2, "plain")
    result = centralpath.solve(replace(problem, row_scale=[10, 0, 0.1], objective_scale=50))
    assert (result.status, plain(result.x)) == ("optimal", pytest.approx(solution, abs=1e-5))
    assert result.y == pytest.approx([-1, -0.5, 0], abs=1e-5)


def test_a_method_that_ignores_scale_factors_says_so():
    model = Model()
    model.minimize(model.variables(1, lower=1, scale=10))
    with pytest.warns(UserWarning, match="scale factors are not used by method 'mehrotra'"):
        centralpath.solve(model.problem())


@pytest.mark.parametrize("limit", [1e-6, 1e-11])
def test_the_feasibility_tolerance_is_absolute(limit):
    model = Model()
    x = model.variables(2, start=1)
    model.minimize(x.sum())
    model.constrain(1e3 * (x @ x) <= 2e3)
    result = centralpath.solve(model.problem(), tolerance=1e-4, feasibility_tolerance=limit)
    assert result.status == "optimal"
    assert result.violation.amount == pytest.approx(max(1e3 * (result.x @ result.x) - 2e3, 0), abs=1e-12)
    assert result.violation.amount <= limit + 2e-11


def test_an_exact_fit_with_many_solutions_is_not_a_plateau():
    rng, model = np.random.default_rng(1), Model()
    a, b, residuals = model.variables(4, lower=0, start=1), model.variables(4, start=1), model.variables(3)
    model.constrain(rng.uniform(0.5, 2, (3, 4)) @ (a * b) - residuals == [9, 7, 8])
    model.minimize(residuals @ residuals)
    result = centralpath.solve(model.problem())
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-12))


@pytest.mark.parametrize("start", [0, 1])
def test_slacks_that_all_end_at_zero(start):
    model = Model()
    x, slack = model.variables(3, start=0.5), model.variables(2, lower=0, start=start)
    model.constrain(x @ x - slack[0] <= 4)
    model.constrain(x[0] * x[1] + np.exp(x[2]) + slack[1] >= 3)
    model.minimize(slack.sum())
    result = centralpath.solve(model.problem())
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-8))


@pytest.mark.parametrize("moves_constant", [False, True])
def test_a_tiny_constant_counts_whatever_the_start(moves_constant):
    model = Model()
    acid, base = model.variables(1, lower=0, start=1), model.variables(1, lower=0, start=1)
    model.constrain(acid * base - 1e-14 == 0 if moves_constant else acid * base == 1e-14)
    model.constrain(base - acid == 1e-2)
    result = centralpath.solve(model.problem())
    assert (result.status, result.x[0]) == ("optimal", pytest.approx(1e-12, rel=1e-5, abs=0))


@pytest.mark.parametrize("volume", [3e-13, 1, 3e13])
def test_a_can_of_any_size_from_a_start_of_one(volume):
    model = Model()
    radius, height = model.variables(1, lower=0, start=1), model.variables(1, lower=0, start=1)
    model.minimize(2 * np.pi * radius * (radius + height))
    model.constrain(np.pi * radius**2 * height >= volume)
    result, area = centralpath.solve(model.problem()), 3 * np.cbrt(2 * np.pi * volume**2)
    assert (result.status, result.objective) == ("optimal", pytest.approx(area, rel=1e-6, abs=0))


def test_a_valley_to_infinity_is_a_plateau():
    """The data curves upwards, so the best saturating curve is a straight line, with both parameters huge."""
    s, model = np.arange(1.0, 11), Model()
    p = model.variables(2, lower=0, start=1)
    model.minimize(((p[0] * s / (p[1] + s) - 2 * s - 0.05 * s**2) ** 2).sum())
    result = centralpath.solve(model.problem())
    assert (result.status, "plateau" in result.message) == ("diverging", True)


def test_a_valley_of_equal_minima_is_not_a_plateau():
    s, model = np.arange(1.0, 11), Model()
    p, values = model.variables(3, start=1), 2e6 * s + 1e4 * np.sin(s)
    model.minimize(((p[0] * p[1] * s + p[2] - values) ** 2).sum())
    least = np.linalg.lstsq(np.vander(s, 2), values)[1][0]
    result = centralpath.solve(model.problem())
    assert (result.status, result.objective) == ("optimal", pytest.approx(least))


@pytest.mark.parametrize("bounds", [(0, None, 1), (0, 1, 0), (1e-12, None, 1), (1e-20, None, 1)], ids=str)
def test_a_steep_logarithm_does_not_excuse_its_gap(bounds):
    model = Model()
    model.minimize(np.log(model.variables(1, *bounds)))
    result = centralpath.solve(model.problem(), iteration_limit=200)
    if bounds[0]:
        assert (result.status, result.objective) == ("optimal", pytest.approx(np.log(bounds[0])))
    else:
        assert result.status != "optimal"


@pytest.mark.parametrize(("offset", "width"), [(1.7e9, 10), (4.7e14, 1e6)])
def test_a_peak_at_a_large_offset_without_a_hessian(offset, width):
    t = np.linspace(-4, 4, 33)
    values = np.exp(-((t - 0.5) ** 2)) + 0.01 * np.cos(5 * (t - 0.5)) * (abs(t - 0.5) <= 3.5)

    def parts(x):
        u = t - (x[0] - offset) / width
        return np.exp(-(u**2)) - values, 2 * u * np.exp(-(u**2)) / width

    fit = Callbacks(lambda x: parts(x)[0] @ parts(x)[0], lambda x: [2 * np.dot(*parts(x))])
    result = centralpath.solve(NonlinearProgram(fit, [offset]))
    assert (result.status, (result.x[0] - offset) / width) == ("optimal", pytest.approx(0.5, abs=1e-4))


def test_a_start_that_is_far_too_large_does_not_excuse_the_gap():
    model = Model()
    x = model.variables(3, lower=0, start=1)
    model.constrain(x[0] * x[1] * x[2] >= 1e-27)
    model.minimize(x[0] * x[1] + x[1] * x[2] + x[0] * x[2])
    result = centralpath.solve(model.problem())
    assert (result.status, result.objective) == ("optimal", pytest.approx(3e-18, rel=1e-5, abs=0))


@pytest.mark.parametrize("distance", [1e-9, 1])
def test_a_derivative_that_cancels_implies_no_magnitude(distance):
    """At the end of a fastest move, the position does not depend on the duration to first order."""
    n, model = 20, Model()
    x, v, u = model.variables(n + 1), model.variables(n + 1), model.variables(n, -1, 1)
    h = model.variables(1, lower=0) / n
    model.constrain(np.diff(x) == h * v[:-1] + h * h / 2 * u)
    model.constrain(np.diff(v) == h * u)
    model.constrain(np.concatenate([x[[0, n]], v[[0, n]]]) == [0, distance, 0, 0])
    model.minimize(n * h)
    result = centralpath.solve(model.problem())
    assert (result.status, result.objective) == ("optimal", pytest.approx(2 * np.sqrt(distance), rel=1e-6))


@pytest.mark.parametrize(("count", "step"), [(10, 1), (50, 1), (50, 60), (50, 3600)])
@pytest.mark.parametrize("form", ["model", "callbacks"])
def test_a_line_through_timestamps_is_right_or_has_no_verdict(count, step, form):
    k = np.arange(float(count))
    A, values = np.vander(1.7e9 + step * k, 2), 20 + 0.1 * k + 0.2 * np.sin(7 * k)
    model = Model()
    model.minimize(((A @ model.variables(2) - values) ** 2).sum())
    fit = Callbacks(lambda x: ((A @ x - values) ** 2).sum(), lambda x: 2 * A.T @ (A @ x - values))
    result = centralpath.solve(model.problem() if form == "model" else NonlinearProgram(fit, [1, 1]))
    if result.status == "optimal" or (form, step) == ("model", 3600):
        least = np.polyfit(k, values, 1, full=True)[1][0]
        assert (result.status, result.objective) == ("optimal", pytest.approx(least, rel=1e-3))
    assert result.status != "unbounded"


def test_a_saturated_curve_is_a_plateau():
    years, model = np.arange(1900.0, 2025, 5), Model()
    p = model.variables(3, start=[3e9, 3.6, 1830])
    values = 1e10 / (1 + np.exp(-0.03 * (years - 1990)))
    model.minimize(((p[0] / (1 + np.exp(-p[1] * (years - p[2]))) - values) ** 2).sum())
    result = centralpath.solve(model.problem(), iteration_limit=30)
    assert result.status != "optimal" or result.x[0] == pytest.approx(1e10)


def test_an_expanded_objective_can_still_be_unbounded():
    model = Model()
    x = model.variables(2)
    model.minimize((x[0] - x[1] - 3) ** 2 - x[0])
    assert centralpath.solve(model.problem()).status == "unbounded"
