"""Linear and quadratic programs with the structures of large real models."""

import heapq
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import centralpath
from centralpath import LinearProgram, QuadraticProgram


def capacity_expansion(periods, plants):
    """Choose capacities, and outputs within them, for demands that one store couples over time."""
    rng = np.random.default_rng(0)
    available = rng.uniform(0.05, 1, (periods, plants))
    outputs, eye = periods * plants, sp.eye_array(periods)
    limits = sp.vstack([sp.diags_array(-row) for row in available])
    balance, store = sp.kron(eye, np.ones((1, plants))), 0.98 * sp.eye_array(periods, k=-1) - eye
    A = sp.block_array([[limits, sp.eye_array(outputs), None], [None, balance, store]], format="csr")
    costs = [
        periods * rng.uniform(5, 20, plants),
        np.tile(rng.uniform(0, 30, plants), periods),
        np.ones(periods),
    ]
    demand = rng.uniform(500, 1000, periods)
    bounds = np.append(np.full(outputs, -np.inf), demand), np.append(np.zeros(outputs), demand)
    return LinearProgram(np.concatenate(costs), A, *bounds)


def test_variable_bounds_and_linking_columns_need_no_pivoting_and_little_fill():
    problem = capacity_expansion(300, 8)
    result, A = centralpath.solve(problem), problem.A
    expected = linprog(problem.c, A[:-300], np.zeros(2400), A[-300:], problem.row_upper[-300:]).fun
    assert (result.status, result.statistics.fallbacks) == ("optimal", ())
    assert result.objective == pytest.approx(expected, rel=1e-7)
    assert result.statistics.factor_nonzeros < 2 * A.nnz


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_one_huge_cost_does_not_stall_free_variables(seed):
    """Free flows with priced capacities, and a supply of last resort that is never used."""
    rng, n = np.random.default_rng(seed), 500
    tails, arcs, eye = np.append(np.arange(n), rng.integers(n, size=n)), np.arange(2 * n), sp.eye_array(2 * n)
    heads = (tails + np.append(np.ones(n, int), rng.integers(2, 6, size=n))) % n
    incidence = sp.csr_array((np.repeat([1.0, -1], 2 * n), (np.append(tails, heads), np.tile(arcs, 2))))
    balance = [incidence, None, sp.eye_array(n), sp.eye_array(n, 1)]
    A = sp.block_array([balance, [eye, -eye, None, None], [-eye, -eye, None, None]], format="csr")
    demand = rng.uniform(0, 1000, n)
    c = np.concatenate([np.zeros(2 * n), 10 ** rng.uniform(-4, 1, 2 * n), rng.uniform(0, 50, n), [1e10]])
    limits, lower = rng.uniform(0, 500, 4 * n), np.append(np.full(2 * n, -np.inf), np.zeros(3 * n + 1))
    rows = np.append(demand, np.full(4 * n, -np.inf)), np.append(demand, limits)
    result = centralpath.solve(LinearProgram(c, A, *rows, lower), presolve=False)
    expected = linprog(c, A[n:], limits, A[:n], demand, [(each, None) for each in lower]).fun
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-7))
    assert result.iterations < 100


def test_the_number_of_threads_does_not_change_a_solution():
    problem = capacity_expansion(2500, 8)
    results = [centralpath.solve(problem, threads=threads) for threads in (1, 2, 5)]
    assert [result.status for result in results] == ["optimal"] * 3
    assert results[1].statistics.threads == 2
    assert len({(result.x.tobytes(), result.y.tobytes()) for result in results}) == 1


def solve_before_and_after_a_fork():
    solver = centralpath.Solver(capacity_expansion(1500, 8), threads=3)
    before = set(os.listdir("/proc/self/task"))
    objective, deadline = solver.solve().objective, time.monotonic() + 30
    while set(os.listdir("/proc/self/task")) - before:
        assert time.monotonic() < deadline
        time.sleep(0.01)
    if (child := os.fork()) == 0:
        os._exit(solver.solve().objective != pytest.approx(objective, rel=1e-6))
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="counts threads through /proc")
def test_a_solver_holds_no_threads_between_solves_and_works_after_a_fork():
    """This needs its own process, because other tests leave gRPC behind, which starts threads at any time."""
    code = f"from {__name__} import solve_before_and_after_a_fork as check; check()"
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], check=True)


def test_multipliers_far_larger_than_the_start_take_few_iterations():
    """A convex fit, whose multipliers are double integrals of its residuals."""
    t = np.linspace(0, 1, 2000)
    curvature = sp.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(len(t) - 2, len(t)))
    targets = 1 + np.sin(np.pi * t)
    result = centralpath.solve(
        QuadraticProgram(-targets, curvature, 0, lower=-np.inf, Q=sp.eye_array(len(t)))
    )
    assert (result.status, result.statistics.fallbacks) == ("optimal", ())
    assert result.x == pytest.approx(targets.mean(), abs=1e-5)  # the nearest convex function is the mean
    assert result.iterations <= 25


def test_an_isotonic_fit_in_the_1_norm_needs_no_fallback():
    """Its multipliers are sums of thousands of signs, and the start estimates them at about 1."""
    t, eye = np.linspace(-1, 1, 8000), sp.eye_array(8000, format="csr")
    targets = t * t + t + 0.1 * np.random.default_rng(2).normal(size=len(t))
    A = sp.block_array([[eye, eye], [-eye, eye], [eye[1:] - eye[:-1], None]])
    bounds = np.concatenate([targets, -targets, np.zeros(len(t) - 1)])
    result = centralpath.solve(LinearProgram(np.repeat([0.0, 1], len(t)), A, bounds, lower=-np.inf))
    # The dynamic programme for this fit keeps the breakpoints of its value function in a heap.
    heap, expected = [], 0.0
    for target in targets:
        heapq.heappush(heap, -target)
        expected += -heapq.heappushpop(heap, -target) - target
    assert (result.status, result.statistics.fallbacks) == ("optimal", ())
    assert result.objective == pytest.approx(expected, rel=1e-7)


def random_equations(rows, seed):
    """An LP with no separators, so that its factor is dense. Returns it with its planted optimum."""
    rng, columns = np.random.default_rng(seed), 3 * rows
    entries = rng.integers(rows, size=3 * columns), np.repeat(np.arange(columns), 3)
    A = sp.csr_array((rng.normal(size=3 * columns), entries), (rows, columns))
    x, z = rng.uniform(1, 2, (2, columns)) * [np.arange(columns) < rows, np.arange(columns) >= rows]
    c = A.T @ rng.normal(size=rows) + z
    return LinearProgram(c, A, A @ x, A @ x), c @ x


def test_the_first_steps_of_a_problem_with_a_dense_factor_need_no_factorization():
    problem, expected = random_equations(3000, seed=0)
    early = centralpath.solve(problem, iteration_limit=2)
    assert (early.iterations, "factor" in early.statistics.seconds) == (2, False)
    assert "factor" in centralpath.solve(problem, iteration_limit=0, kkt="normal").statistics.seconds
    results = [centralpath.solve(problem, threads=threads) for threads in (1, 3)]
    assert (results[0].status, results[0].statistics.fallbacks) == ("optimal", ())
    assert results[0].objective == pytest.approx(expected, rel=1e-7)
    assert results[0].x.tobytes() == results[1].x.tobytes()


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_inexact_first_steps_still_lead_to_certificates(status):
    problem, _ = random_equations(3000, seed=1)
    A, b, c = problem.A, problem.row_upper, problem.c
    if status == "infeasible":  # the sum of the rows cannot also have another value
        A, b = sp.vstack([A, sp.csr_array([A[:5].sum(axis=0)])]), np.append(b, b[:5].sum() + 1)
    else:  # a new column undoes the first at a profit
        A, c = sp.hstack([A, -A[:, [0]]]), np.append(c, -c[0] - 1)
    assert centralpath.solve(LinearProgram(c, A, b, b)).status == status


def test_one_inconsistent_equation_among_many_dependent_ones_is_found():
    results = []
    for seed in range(7):
        problem, _ = random_equations(900, seed=seed)
        A, b = problem.A, problem.row_upper
        mix = sp.hstack([sp.eye_array(70), 0.3 * sp.eye_array(70), -sp.eye_array(70, 760)])
        b = np.append(b, mix @ b + 0.01 * (np.arange(70) == 3))
        results.append(centralpath.solve(LinearProgram(problem.c, sp.vstack([A, mix @ A]), b, b)))
    assert {result.status for result in results} == {"infeasible"}
    # Rounding decides the path, so only some runs test feasibility early.
    assert any(
        r.statistics.fallbacks[:1] == ("feasibility-standard",) and r.iterations <= 30 for r in results
    )
