import itertools
import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import centralpath
from benchmarks.simplex import is_basis_of
from centralpath import InputError, LinearProgram, QuadraticProgram
from centralpath.api.solve import run
from centralpath.generators import dispatch
from centralpath.methods.simplex.form import ComputationalForm
from centralpath.methods.simplex.settings import SimplexSettings
from centralpath.methods.simplex.solver import SimplexSolver, SimplexTermination
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import minimization_data
from centralpath.model.stop import Stop
from centralpath.model.study import Study
from centralpath_cli.main import main
from centralpath_client import Client
from tests.driver import planted
from tests.driver.claims import assert_infeasible, assert_optimal, assert_unbounded
from tests.server.harness import service
from tests.shared_data import DATA, needs_shared_data

__all__ = ["service"]

INF = np.inf
# Karasözen and Weber, example 2.1.
CHOCOLATE = LinearProgram([3, 5], [[3, 2], [1, 0], [0, 2]], row_upper=[18, 4, 12], maximize=True)
simplex_and_crossover = pytest.mark.parametrize(
    "options", [{"method": "simplex"}, {"crossover": True}], ids=str
)
every_kind = pytest.mark.parametrize(
    ("degenerate", "scaled"), list(itertools.product([False, True], repeat=2))
)


def simplex(problem, **options):
    return centralpath.solve(problem, "simplex", **options)


def assert_vertex(problem, result):
    assert_optimal(problem, result)
    assert is_basis_of(problem, result)


@simplex_and_crossover
def test_example_2_1_with_its_multipliers_and_ranges(options):
    result = centralpath.solve(CHOCOLATE, ranging=True, **options)
    column, row = result.tables["column"], result.tables["row"]
    assert result.objective == pytest.approx(36, rel=1e-14)
    assert [*column["status"], *row["status"]] == ["basic", "basic", "upper", "basic", "upper"]
    for found, expected in [
        (result.x, [2, 6]),
        (result.y, [1, 0, 1.5]),
        (row["multiplier"], [1, 0, 1.5]),
        (row["value"], [18, 2, 12]),
        (column["cost_from"], [0, 2]),
        (column["cost_to"], [7.5, INF]),
        (row["upper_from"], [12, 2, 6]),
        (row["upper_to"], [24, INF, 18]),
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-13)


def test_example_2_1_visits_improving_vertices():
    seen = []
    path = simplex(CHOCOLATE, record_iterates=True, on_progress=seen.append).tables["iterates"]
    vertices = np.column_stack([path["x0"], path["x1"], path["objective"]]).round(12).tolist()
    table_2_2 = [[0, 0, 0], [4, 0, 12], [4, 3, 27], [2, 6, 36]]
    assert vertices in (table_2_2, [[0, 0, 0], [0, 6, 30], [2, 6, 36]])  # the two ways round the polygon
    assert [progress.objective for progress in seen] == path["objective"].tolist()


@simplex_and_crossover
@every_kind
def test_a_planted_optimum_is_found_at_a_vertex(options, degenerate, scaled):
    for seed in range(25):
        problem, objective = planted.with_optimum(seed, degenerate=degenerate)
        problem = planted.badly_scaled(problem, seed) if scaled else problem
        result = centralpath.solve(problem, **options)
        assert_vertex(problem, result)
        assert result.objective == pytest.approx(objective, rel=1e-7, abs=1e-7)


@every_kind
def test_planted_verdicts_are_proved(degenerate, scaled):
    for seed in range(25):
        infeasible = planted.infeasible(seed, degenerate=degenerate)
        for problem, check in [
            (infeasible, assert_infeasible),
            (planted.with_ray(infeasible, seed, keep_infeasible=True), assert_infeasible),
            (planted.with_ray(planted.with_optimum(seed, degenerate=degenerate)[0], seed), assert_unbounded),
        ]:
            problem = planted.badly_scaled(problem, seed) if scaled else problem
            check(problem, simplex(problem, minimal_conflict=seed == 0))


def test_the_basis_check_rejects_a_wrong_basis():
    result = simplex(CHOCOLATE)
    result.tables["column"]["status"][0], result.tables["row"]["status"][2] = "lower", "basic"
    assert not is_basis_of(CHOCOLATE, replace(result, y=np.zeros(3)))


def test_studies_and_solvers_refuse_crossover():
    with pytest.raises(InputError, match="finds no vertex"):
        centralpath.Solver(CHOCOLATE, crossover=True)
    with pytest.raises(InputError, match="not a study"):
        centralpath.solve(Study(), ranging=True)


def test_the_settings_reach_the_kernels(grid):
    def factor_nonzeros(settings):
        solver = SimplexSolver(ComputationalForm(minimization_data(grid)), 1.0, Monitor(Options()), settings)
        solver.set_tolerances(1e-8, 1e-8)
        solver.start_cold()
        assert solver.run() is SimplexTermination.OPTIMAL
        return solver.basis.factor_nonzeros

    assert factor_nonzeros(SimplexSettings(lu_threshold=1.0, max_updates=5)) != factor_nonzeros(
        SimplexSettings()
    )


def test_beales_example_does_not_cycle():
    A = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]
    result = simplex(LinearProgram([-0.75, 20, -0.5, 6], A, row_upper=[0, 0, 1]), iteration_limit=100)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1.25))


@simplex_and_crossover
@pytest.mark.parametrize(
    ("problem", "x"),
    [
        (LinearProgram([]), []),
        (LinearProgram([1, -1, 0], lower=[-1, 0, -INF], upper=[1, 2, INF]), [-1, 2, 0]),
        (LinearProgram([1, 1], [[0, 0], [1, 1]], [-INF, 3], lower=[1, 0], upper=[1, INF]), [1, 2]),
        (LinearProgram([1, 0], [[1, 0]], [3], lower=-1e15, upper=1e15), [3, 0]),
        (LinearProgram([1e-12, 2e-12], [[1, 1]], [1e-12]), [1e-12, 0]),
    ],
)
def test_odd_shapes_and_sizes(options, problem, x):
    result = centralpath.solve(problem, ranging=True, **options)
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, x, rtol=1e-12)


@pytest.mark.parametrize("maximize", [False, True])
def test_the_basis_holds_to_the_end_of_each_range_and_no_further(maximize):
    rng = np.random.default_rng(1)
    A = rng.normal(size=(4, 6)) * [1, 10, 100, 1, 0.1, 1]
    problem = LinearProgram(rng.normal(size=6), A, [-1, -2, -3, -INF], [1, 3, 2, 1], -2, 3, maximize=maximize)
    base, checked = simplex(problem, ranging=True), 0
    fields = [("column", "cost", "c")] + [
        (table, side, prefix + side)
        for table, prefix in (("column", ""), ("row", "row_"))
        for side in ("lower", "upper")
    ]
    for (table, name, field), (end, outward) in itertools.product(fields, (("from", -1), ("to", 1))):
        ends = base.tables[table][f"{name}_{end}"]
        for k, is_past in itertools.product(np.flatnonzero(np.isfinite(ends)), (False, True)):
            values = getattr(problem, field).copy()
            values[k] = ends[k] + outward * (1e-4 if is_past else -1e-4)
            try:
                changed = replace(problem, **{field: values})
            except InputError:  # past the other bound
                assert is_past
                continue
            again = simplex(changed, start=base)
            same = again.status == "optimal" and all(
                (again.tables[t]["status"] == base.tables[t]["status"]).all() for t in ("column", "row")
            )
            assert same != is_past, (table, name, end, k)
            checked += 1
    assert checked > 40


@pytest.fixture(scope="module")
def grid():
    return dispatch(buses=40, periods=6)


def test_a_warm_start_takes_few_pivots(grid):
    cold = simplex(grid)
    assert simplex(grid, start=cold, iteration_limit=0).status == "optimal"
    changed = replace(grid, row_lower=grid.row_lower * 1.01, row_upper=grid.row_upper * 1.01)
    warm = simplex(changed, start=cold)
    assert_vertex(changed, warm)
    assert warm.iterations < cold.iterations / 10


@pytest.mark.parametrize("status", ["basic", "lower", "upper", "fixed", "free", None])
def test_any_start_leads_to_the_optimum(status):
    for seed in range(10):
        problem, _ = planted.with_optimum(seed, degenerate=True)
        m, n = problem.A.shape
        tables = {"column": {"status": [status] * n}, "row": {"status": [status] * m}} if status else {}
        assert_vertex(problem, simplex(problem, start=SimpleNamespace(x=np.ones(n), tables=tables)))


@pytest.mark.parametrize(
    "column", [{"status": ["basic"]}, {"status": ["basic", "up"]}, {}, 3, {"status": [[], []]}]
)
def test_a_bad_basis_is_refused(column):
    start = SimpleNamespace(x=[0, 0], tables={"column": column, "row": {"status": ["basic"] * 3}})
    with pytest.raises(InputError, match=r"start.tables\['column'\]\['status'\] must have 2 entries"):
        simplex(CHOCOLATE, start=start)


@simplex_and_crossover
def test_a_quadratic_program_is_refused(options):
    with pytest.raises(InputError, match="needs a linear program"):
        centralpath.solve(QuadraticProgram([1], Q=[[1]]), **options)


def test_limits_and_cancellation(grid):
    limited = simplex(grid, iteration_limit=45)
    assert (limited.status, limited.iterations, limited.tables) == ("iteration_limit", 45, {})
    assert simplex(grid, time_limit=0).status == "time_limit"
    stop = Stop()
    cancelled = run(grid, Options(method="simplex"), lambda p: p.iteration == 3 and stop.cancel(), stop)
    assert (cancelled.status, cancelled.iterations) == ("cancelled", 3)


def test_a_stopped_crossover_keeps_the_interior_point():
    problem = LinearProgram([1, 1, 1], [[1, 1, 1]], [3])
    interior = centralpath.solve(problem, presolve=False)
    result = centralpath.solve(problem, presolve=False, crossover=True, iteration_limit=interior.iterations)
    assert (result.status, result.x.tolist()) == ("iteration_limit", interior.x.tolist())
    assert "crossover did not finish" in result.message


def test_progress_is_throttled_and_changes_nothing(grid):
    seen = []
    watched = simplex(grid, on_progress=seen.append)
    assert len(seen) < watched.iterations / 5
    assert seen[-1].iteration == watched.iterations
    assert watched.x.tolist() == simplex(grid).x.tolist()


def test_a_server_gives_the_same_tables_and_takes_a_basis(service, grid):
    local, seen = simplex(grid, ranging=True), []
    with Client(service.address) as client:
        remote = client.solve(grid, method="simplex", ranging=True, on_progress=seen.append)
        assert client.solve(grid, method="simplex", start=remote).iterations == 0
        assert_vertex(grid, client.solve(grid, crossover=True))
    assert seen
    np.testing.assert_equal(remote.tables, local.tables)


@needs_shared_data
def test_the_command_line_shows_ranges_and_starts_from_its_own_output(tmp_path, capsys):
    command = ["solve", str(DATA / "lp" / "afiro.mps.gz"), "--method", "simplex"]
    assert main([*command, "--ranging"]) == 0
    assert "cost_from" in capsys.readouterr().out
    assert main([*command, "--json"]) == 0
    (tmp_path / "first.json").write_text(capsys.readouterr().out)
    assert main([*command, "--json", "--start", str(tmp_path / "first.json")]) == 0
    assert json.loads(capsys.readouterr().out)["iterations"] == 0


@needs_shared_data
@simplex_and_crossover
@pytest.mark.parametrize("name", ["degen2", "perold", "pilot4", "cycle", "grow22", "fit1d", "ken_07", "tuff"])
def test_public_problems(options, name):
    problem = centralpath.read(DATA / "lp" / f"{name}.mps.gz")
    assert_vertex(problem, centralpath.solve(problem, **options))


@needs_shared_data
@pytest.mark.parametrize("name", ["klein2", "pilot4i", "refinery", "vol1"])
def test_public_infeasible_problems(name):
    problem = centralpath.read(DATA / "infeasible" / f"{name}.mps.gz")
    assert_infeasible(problem, simplex(problem))
