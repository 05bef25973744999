"""Problems on which the barrier method must converge in one attempt, and in few iterations."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

import centralpath
from centralpath import Callbacks, InputError, Model, NonlinearProgram
from centralpath.studies import OptimalPowerFlow


def first_attempt(problem, max_iterations):
    result = centralpath.solve(problem)
    assert (result.status, result.statistics.fallbacks) == ("optimal", ())
    assert result.iterations <= max_iterations
    return result


def hanging_chain(intervals):
    """The COPS chain of length 4 between heights 1 and 3, from a start whose slope passes zero."""
    t, model = np.linspace(0, 1, intervals + 1), Model()
    slope_start, height_start = 8 * t - 2, 4 * t**2 - 2 * t + 1
    starts = slope_start, height_start, height_start * slope_start, slope_start
    slope, height, energy, length = (model.variables(intervals + 1, start=start) for start in starts)
    arc = np.sqrt(1 + slope**2)
    for state, rate in ((height, slope), (energy, height * arc), (length, arc)):
        model.constrain(np.diff(state) == (rate[1:] + rate[:-1]) / (2 * intervals))
    model.constrain(height[[0, intervals]] == [1, 3])
    model.constrain(length[[0, intervals]] == [0, 4])
    model.constrain(energy[0] == 0)
    model.minimize(energy[intervals])
    return model.problem()


@pytest.mark.parametrize("intervals", [500, 9001])
def test_iterations_do_not_grow_with_the_mesh(intervals):
    assert first_attempt(hanging_chain(intervals), 10).objective == pytest.approx(5.06848, abs=1e-4)


def hang_glider(intervals):
    """The COPS glider. Its start has a flight time of 1 s instead of 100 s, and is far from feasible."""
    t, model = np.linspace(0, 1, intervals + 1), Model()
    time, lift = model.variables(1, lower=0, start=1), model.variables(len(t), 0, 1.4, 0.7)
    x, vx = (model.variables(len(t), lower=0, start=start) for start in (13.23 * t, 13.23))
    y, vy = (model.variables(len(t), start=start) for start in (1000 - 100 * t, -1.288))
    radius = (x / 100 - 2.5) ** 2
    w = vy - 2.5 * (1 - radius) * np.exp(-radius)
    k, drag = 0.0791 * np.sqrt(vx**2 + w**2), 0.034 + 0.069662 * lift**2
    rates = vx, vy, -k * (lift * w + drag * vx), k * (lift * vx - drag * w) - 9.81
    for state, rate in zip((x, y, vx, vy), rates, strict=True):
        model.constrain(np.diff(state) == time * (rate[1:] + rate[:-1]) / (2 * intervals))
    model.constrain(x[0] == 0)
    for state, ends in ((y, [1000, 900]), (vx, 13.23), (vy, -1.288)):
        model.constrain(state[[0, intervals]] == ends)
    model.maximize(x[intervals])
    return model.problem()


def test_restoration_moves_variables_of_very_different_sizes():
    assert first_attempt(hang_glider(900), 200).objective == pytest.approx(1248, abs=0.2)


@pytest.mark.parametrize("intervals", [800, 1000])
def test_a_barrier_parameter_that_fell_too_early_is_raised(intervals):
    """Moving a unit mass by 1 with a force of at most 1 takes a time of 2."""
    model, size = Model(), intervals + 1
    time = model.variables(1, lower=0.01, start=0.1)
    x, v, force = (
        model.variables(size, start=5),
        model.variables(size, start=-3),
        model.variables(size, -1, 1),
    )
    for state, rate, ends in ((x, v, [0, 1]), (v, force, 0)):
        model.constrain(np.diff(state) == time * (rate[1:] + rate[:-1]) / (2 * intervals))
        model.constrain(state[[0, intervals]] == ends)
    model.minimize(time)
    assert first_attempt(model.problem(), 150).objective == pytest.approx(2, abs=1e-4)


def test_rows_that_a_fine_mesh_makes_tiny_are_not_relaxed_away():
    """The highest convex curve from 0 to 0 is flat, and its start has a slack of 1e-7 in each row."""
    t, model = np.linspace(0, 1, 4001), Model()
    height = model.variables(len(t), start=t * (t - 1))
    model.constrain(height[[0, -1]] == 0)
    model.constrain(np.diff(np.diff(height)) >= 0)
    model.maximize(np.exp(height).sum() / len(t))
    assert first_attempt(model.problem(), 60).objective == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("reactance", [1e-6, 1e-7, 1e-8])
def test_closed_breakers(reactance):
    loads = enumerate([0, 0, 90, 60, 0, 110])
    lines = [(0, reactance), (0.01, 0.08), (0, reactance), (0.02, 0.1), (0.01, 0.06), (0.02, 0.12)]
    case = OptimalPowerFlow(
        base_mva=100,
        bus=[[k + 1, 1 if k else 3, load, load / 4, 0, 0, 1, 1, 0, 230, 1, 1.06, 0.94] for k, load in loads],
        gen=[[bus, 0, 0, 150, -150, 1, 100, 1, 250, 0] for bus in (1, 5)],
        branch=[[k + 1, (k + 1) % 6 + 1, *line, *[0] * 6, 1, -360, 360] for k, line in enumerate(lines)],
        gencost=[[2, 0, 0, 3, 0.02, 20, 0], [2, 0, 0, 3, 0.03, 22, 0]],
    )
    assert first_attempt(case, 20).objective == pytest.approx(6268.024, rel=1e-6)


@pytest.mark.parametrize("pairs", [1, 30])
def test_a_symmetric_start_is_left_along_negative_curvature(pairs):
    """On each circle, the start is the point where `x * y` is largest."""
    model = Model()
    x, y = (model.variables(pairs, start=1) for _ in range(2))
    model.constrain(x**2 + y**2 == 2)
    model.minimize((np.linspace(1, 2, pairs) * x * y).sum())
    assert first_attempt(model.problem(), 150).objective == pytest.approx(-np.linspace(1, 2, pairs).sum())


@pytest.mark.parametrize("size", [1e-6, 1e-4, 1e-2, 1, 1e3, 1e5, 1e7])
@pytest.mark.parametrize("shape", ["circle", "double well", "cosine", "product", "cap"])
def test_a_maximum_is_left_in_any_units(shape, size):
    model = Model()
    x = model.variables(2, start=[0, size * (shape == "circle")])
    if shape == "circle":
        model.constrain(x @ x == size**2)
    elif shape == "cap":
        model.constrain(x[0], -size, size)
    objectives = {
        "circle": x[1] / size + 1,
        "double well": ((x[0] / size) ** 2 - 1) ** 2,
        "cosine": np.cos(x[0] / size) + 1,
        "product": (x[0] * x[1] / size**2 - 1) ** 2,
        "cap": 1 - (x[0] / size) ** 2,
    }
    model.minimize(objectives[shape])
    result = centralpath.solve(model.problem())
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-5))


def membrane(intervals, potential, method="auto", **options):
    """Its ends are held by rows, and everything starts at zero, so nothing gives the ends a magnitude."""
    model = Model()
    u = model.variables(intervals + 1)
    model.constrain(u[[0, intervals]] == 0)
    model.minimize((np.diff(u) ** 2).sum() * intervals / 2 + potential(u).sum() / intervals)
    return centralpath.solve(model.problem(), method, **options)


@pytest.mark.parametrize(("intervals", "method"), [(20, "auto"), (20, "sqp"), (300, "auto"), (1000, "auto")])
def test_rounding_error_does_not_violate_a_row_that_holds_a_variable_at_zero(intervals, method):
    result = membrane(intervals, lambda u: u**4 / 4 - 10 * u, method)
    assert (result.status, result.statistics.fallbacks) == ("optimal", ())
    assert result.objective == pytest.approx(-3.96, abs=0.01)


def test_a_saddle_point_that_was_left_is_never_the_solution():
    """In the Allen-Cahn energy, each of the two boundary layers costs `10 * sqrt(2) / 3`."""
    result, stopped = (membrane(1000, lambda u: 25 * (u**2 - 1) ** 2, iteration_limit=k) for k in (100, 0))
    assert (result.status, result.objective) == ("optimal", pytest.approx(20 * 2**0.5 / 3, rel=5e-3))
    assert stopped.status == "iteration_limit"


def test_a_saddle_point_of_the_violation_is_not_called_infeasible():
    model = Model()
    x = model.variables(2, start=0)
    model.constrain(x @ x == 25)
    model.constrain(x[0] * x[1] == 9)
    assert first_attempt(model.problem(), 40).x.prod() == pytest.approx(9)


def test_a_long_quasi_newton_run_keeps_its_progress(monkeypatch):
    short = centralpath.driver.fallbacks.BARRIER_ATTEMPTS[0]._replace(max_iterations=50)
    monkeypatch.setattr(centralpath.driver.fallbacks, "BARRIER_ATTEMPTS", (short,))
    result = first_attempt(NonlinearProgram(Callbacks(rosen, rosen_der), start=np.tile([-1.2, 1], 30)), 700)
    assert result.iterations > 50
    assert result.x == pytest.approx(1, abs=1e-5)


def test_an_impossible_deadline_is_found_quickly():
    """The COPS steering problem needs a time of 0.5546."""
    t, model = np.linspace(0, 1, 61), Model()
    time, angle = model.variables(1, 0, 0.52, 0.4), model.variables(61, -np.pi / 2, np.pi / 2)
    y, vx, vy = (model.variables(61, start=end * t) for end in (5, 45, 0))
    for state, rate, end in ((y, vy, 5), (vx, 100 * np.cos(angle), 45), (vy, 100 * np.sin(angle), 0)):
        model.constrain(np.diff(state) == time * (rate[1:] + rate[:-1]) / 120)
        model.constrain(state[[0, 60]] == [0, end])
    model.minimize(time)
    result = centralpath.solve(model.problem())
    assert (result.status, result.statistics.fallbacks) == ("locally_infeasible", ("monotone", "restart"))
    assert result.iterations <= 200


def ripples():
    model = Model()
    x = model.variables(1, lower=-10, upper=10, start=6)
    model.minimize(x**2 / 10 - np.cos(3 * x))
    return model.problem()


def test_multistart_returns_the_best_of_its_runs():
    assert centralpath.solve(ripples()).x == pytest.approx(6.15, abs=0.01)
    best, again = (centralpath.solve(ripples(), multistart=40) for _ in range(2))
    assert (best.status, best.objective) == ("optimal", pytest.approx(-1))
    assert best.statistics.fallbacks.count("multistart") == 40
    assert best.x.tobytes() == again.x.tobytes()


def test_a_limit_during_multistart_keeps_the_best_solution_so_far():
    result = centralpath.solve(ripples(), multistart=1000, iteration_limit=100)
    assert (result.status, result.iterations) == ("optimal", 100)
    assert "of the 1000 runs of multistart" in result.message


def test_multistart_also_follows_a_warm_start_that_is_optimal():
    result = centralpath.solve(ripples(), start=centralpath.solve(ripples()), multistart=3)
    assert result.statistics.fallbacks.count("multistart") == 3


@pytest.mark.parametrize("count", [-1, 1.5, True, None, 10**6])
def test_multistart_must_be_a_count(count):
    with pytest.raises(InputError, match="multistart must be a whole number"):
        centralpath.solve(ripples(), multistart=count)
