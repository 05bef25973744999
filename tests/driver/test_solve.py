import importlib.util
from dataclasses import replace

import numpy as np
import pytest

import centralpath
from centralpath import InputError, LinearProgram, QuadraticProgram, generators, solve
from centralpath.driver.certificates import ConvexVerifier
from centralpath.driver.convex_driver import ConvexDriver
from centralpath.driver.fallbacks import ConvexAttempt
from centralpath.driver.preprocessing import Preprocessed
from centralpath.methods.convex import newton
from centralpath.methods.convex.homogeneous import Homogeneous
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import minimization_data
from centralpath.verify.point import Tolerances
from tests.driver import planted
from tests.driver.claims import assert_infeasible, assert_optimal, assert_unbounded

INF = np.inf
both_ways = pytest.mark.parametrize("presolve", [True, False])
needs_cholmod = pytest.mark.skipif(not importlib.util.find_spec("sksparse"), reason="no scikit-sparse")


@pytest.fixture(scope="module")
def dispatch():
    return generators.dispatch(40, 8)


@both_ways
def test_a_maximisation_reports_in_the_callers_sense(presolve):
    problem = LinearProgram([3, 5], [[1, 0], [0, 2], [3, 2]], -INF, [4, 12, 18], offset=7, maximize=True)
    result = solve(problem, presolve=presolve)
    assert result.objective == pytest.approx(43)
    np.testing.assert_allclose(result.x, [2, 6], atol=1e-6)
    np.testing.assert_allclose(result.y, [0, 1.5, 1], atol=1e-6)


@both_ways
def test_free_fixed_and_boxed_columns_with_ranged_and_free_rows(presolve):
    problem = QuadraticProgram(
        c=[0, 1, -8],
        Q=[[2, 1, 0], [1, 2, 0], [0, 0, 2]],
        A=[[1, 1, 1], [1, -1, 5]],
        row_lower=[6, -INF],
        row_upper=[9, INF],
        lower=[-INF, 2, -1],
        upper=[INF, 2, 3],
    )
    result = solve(problem, presolve=presolve)
    assert_optimal(problem, result)
    np.testing.assert_allclose(np.r_[result.x, result.y, result.z], [1, 2, 3, 4, 0, 0, 2, -6], atol=1e-6)


@both_ways
@pytest.mark.parametrize(
    ("problem", "objective"),
    [
        (LinearProgram(offset=2), 2),
        (LinearProgram([1, -1], upper=3), -3),
        (LinearProgram([], np.zeros((2, 0)), -1, 1), 0),
        (LinearProgram(A=[[1, 1]], row_lower=1, row_upper=1), 0),
        (LinearProgram([0, 0], lower=-INF), 0),
        (LinearProgram([1, 1], [[1, 1]], 2, 2, lower=-INF), 2),
        (LinearProgram([1, 1], [[1, 1]], 0, 5, lower=1, upper=1), 2),
        (QuadraticProgram([-2], Q=[[2]], lower=-INF), -1),
        (LinearProgram([1], [[1e-12]], 1, INF), 1e12),
        (LinearProgram([-1, -1], [[1, 2]], -INF, 4, upper=1e15), -4),
    ],
)
def test_empty_and_extreme_problems(problem, objective, presolve):
    result = solve(problem, presolve=presolve)
    assert_optimal(problem, result)
    assert result.objective == pytest.approx(objective, rel=1e-7, abs=1e-7)


@both_ways
def test_verdicts_on_empty_problems(presolve):
    for problem in (LinearProgram([], np.zeros((1, 0)), 1, 2), LinearProgram([-1], [[0]], 1, 1)):
        assert_infeasible(problem, solve(problem, presolve=presolve))
    for problem in (
        LinearProgram([-1]),
        LinearProgram([1e-12], maximize=True),
        LinearProgram([1], lower=-INF),
    ):
        assert_unbounded(problem, solve(problem, presolve=presolve))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_objectives_unit_does_not_change_the_solution(unit):
    problem, objective = planted.with_optimum(3)
    assert solve(replace(problem, c=unit * problem.c)).objective / unit == pytest.approx(objective, rel=1e-6)


@pytest.mark.parametrize("kkt", ["normal", "dual-normal", "augmented"])
@pytest.mark.parametrize("kernel", ["ldl", pytest.param("cholmod", marks=needs_cholmod)])
@pytest.mark.parametrize("ordering", ["amd", "metis"])
def test_every_system_kernel_and_ordering(dispatch, kkt, kernel, ordering):
    for problem in (dispatch, planted.with_optimum(1, quadratic=True, degenerate=True)[0]):
        result = solve(problem, kkt=kkt, factorization=kernel, ordering=ordering)
        assert_optimal(problem, result)
        ran = result.statistics
        assert (ran.system, ran.kernel.split("-")[0], ran.ordering) == (kkt, kernel, ordering)
        assert ran.fill >= 1
        assert 0 < ran.seconds["factor"] < ran.seconds["total"]


def test_failing_normal_equations_give_way_to_the_augmented_system(dispatch, monkeypatch):
    # Dropping every pivot of the normal equations stands in for their losing all accuracy.
    definite = newton.CONVEX.definite
    ruined = replace(definite, pivots=definite.pivots._replace(floor=0.9))
    monkeypatch.setattr(newton, "CONVEX", replace(newton.CONVEX, definite=ruined))
    problem = generators.multicommodity_flow(30, 3)
    result = solve(problem)
    assert_optimal(problem, result)
    assert (result.statistics.system, result.statistics.fallbacks) == ("augmented", ("pivoting",))


def verified_by_embedding(problem):
    options, data = Options(), minimization_data(problem)
    verifier = ConvexVerifier(data, Tolerances.of(options), monitor := Monitor(options))
    attempt = ConvexAttempt("homogeneous", presolve=False)
    ConvexDriver(verifier, 1.0, options).attempt(Preprocessed(data, attempt, options, monitor), Homogeneous)
    return verifier


@pytest.mark.parametrize("seed", range(8))
def test_the_homogeneous_embedding_alone_proves_optimality_and_infeasibility(seed):
    problem, objective = planted.with_optimum(seed, quadratic=seed % 2)
    best = verified_by_embedding(problem).best
    assert (best.status, best.objective) == ("optimal", pytest.approx(objective, rel=1e-6))
    infeasible = replace(planted.infeasible(seed), c=np.zeros(len(problem.c)))
    assert verified_by_embedding(infeasible).proof.status == "infeasible"


def test_the_embedding_finds_most_rays_and_the_driver_finds_all():
    """A ray must be exact to 1e-13. Rounding decides whether a diverging iterate gets there."""
    problems = [planted.with_ray(planted.with_optimum(k, quadratic=k % 2)[0], k) for k in range(40)]
    assert sum(verified_by_embedding(problem).ray is not None for problem in problems) > 20
    assert {solve(problem).status for problem in problems} == {"unbounded"}


def test_progress_counts_up_to_the_result(dispatch):
    seen = []
    result = solve(dispatch, on_progress=seen.append)
    assert [progress.iteration for progress in seen] == list(range(result.iterations + 1))
    assert seen[-1].objective == pytest.approx(result.objective)
    assert seen[-1].gap <= 1e-8 < seen[0].gap


def test_limits_end_the_solve_with_the_best_point(dispatch):
    result = solve(dispatch, iteration_limit=3)
    assert (result.status, result.iterations) == ("iteration_limit", 3)
    assert np.isfinite(result.x).all()
    assert solve(dispatch, time_limit=0).status == "time_limit"


def test_an_unreachable_tolerance_is_not_called_optimal(dispatch):
    result = solve(dispatch, tolerance=1e-20)
    assert result.status == "inaccurate"
    assert result.objective == pytest.approx(solve(dispatch).objective, rel=1e-7)


def test_the_same_input_and_threads_give_the_same_bits():
    problem = generators.dispatch(200, 24)
    first, second = (solve(problem, threads=2) for _ in range(2))
    assert first.statistics.threads == 2
    assert (first.x.tobytes(), first.y.tobytes()) == (second.x.tobytes(), second.y.tobytes())


@pytest.mark.parametrize(
    "Q", [[[1, 2], [2, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1e-9]], [[1, 1.001], [1.001, 1]]]
)
def test_mehrotra_refuses_a_nonconvex_objective(Q):
    with pytest.raises(InputError, match="Q is not convex"):
        solve(QuadraticProgram(Q=Q, upper=1), method="mehrotra")


def test_a_singular_q_is_convex_and_not_concave():
    Q = np.outer([1, 2, 3], [1, 2, 3])
    assert solve(QuadraticProgram([-1, 0, 0], Q=Q), method="mehrotra").objective == pytest.approx(-0.5)
    with pytest.raises(InputError, match="concave"):
        centralpath.Solver(QuadraticProgram(Q=Q, maximize=True))
