import itertools

import numpy as np
import pytest

import centralpath
from tests.driver import planted
from tests.driver.claims import assert_infeasible, assert_optimal, assert_unbounded

KINDS = [
    pytest.param(
        number, dict(zip(("quadratic", "degenerate"), kind[:2], strict=True)), *kind[2:], id=str(kind)
    )
    for number, kind in enumerate(itertools.product([False, True], repeat=4))
]
every_kind = pytest.mark.parametrize(("number", "kind", "scaled", "presolve"), KINDS)


def seeds(number):
    return range(100 * number, 100 * number + 8)


def solved(problem, seed, scaled, presolve):
    problem = planted.badly_scaled(problem, seed) if scaled else problem
    return problem, centralpath.solve(problem, presolve=presolve)


@every_kind
def test_a_planted_optimum_is_found(number, kind, scaled, presolve):
    for seed in seeds(number):
        problem, objective = planted.with_optimum(seed, **kind)
        problem, result = solved(problem, seed, scaled, presolve)
        assert_optimal(problem, result)
        assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)


@every_kind
def test_planted_infeasibility_is_proved(number, kind, scaled, presolve):
    for seed in seeds(number):
        assert_infeasible(*solved(planted.infeasible(seed, **kind), seed, scaled, presolve))


@every_kind
def test_a_planted_ray_is_proved(number, kind, scaled, presolve):
    for seed in seeds(number):
        problem = planted.with_ray(planted.with_optimum(seed, **kind)[0], seed)
        assert_unbounded(*solved(problem, seed, scaled, presolve))


@every_kind
def test_infeasible_with_a_ray_is_infeasible(number, kind, scaled, presolve):
    for seed in seeds(number):
        problem = planted.with_ray(planted.infeasible(seed, **kind), seed, keep_infeasible=True)
        assert_infeasible(*solved(problem, seed, scaled, presolve))


@pytest.mark.parametrize("seed", [134, 1046, 1334])
def test_a_point_far_along_a_ray_does_not_pass_for_feasible(seed):
    problem = planted.with_ray(planted.infeasible(seed, degenerate=True), seed, keep_infeasible=True)
    assert_infeasible(*solved(problem, seed, scaled=True, presolve=False))


@pytest.mark.parametrize("seed", range(12))
def test_no_bound_can_be_dropped_from_a_minimal_conflict(seed):
    problem = planted.infeasible(seed, degenerate=seed % 2)
    result = centralpath.solve(problem, minimal_conflict=True)
    assert_infeasible(problem, result)
    used = np.r_[result.certificate.y, result.certificate.z] != 0
    normals = np.vstack([problem.A.toarray(), np.eye(len(problem.c))])[used]
    # Exactly one combination of the normals vanishes, so no proper subset of them has one.
    assert np.linalg.matrix_rank(normals, tol=1e-9) == used.sum() - 1
