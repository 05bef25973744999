import numpy as np
import pytest

from centralpath import LinearProgram, QuadraticProgram
from centralpath.model.quadratic import minimization_data
from centralpath.verify._products import norm_inf
from centralpath.verify.quadratic import check_infeasible, check_point, check_ray, check_unbounded, is_distant
from centralpath.verify.scales import data_scales

INF = np.inf


def checked(problem, x, y, z):
    return check_point(minimization_data(problem), *(np.array(v, float) for v in (x, y, z)), 1e-8)


def farkas(problem, y):
    return check_infeasible(minimization_data(problem), np.array(y, float))


def ray(problem, d):
    return check_ray(minimization_data(problem), np.array(d, float))


COVER = LinearProgram([1, 2], [[1, 1]], 1, INF)


def test_the_optimum_is_granted():
    point = checked(COVER, [1, 0], [1], [0, 1])
    assert (point.status, point.objective) == ("optimal", 1)


@pytest.mark.parametrize(
    ("x", "y", "z"),
    [
        ([0.5, 0], [0.5], [0.5, 1.5]),  # no gap, but infeasible
        ([0, 1], [1], [0, 1]),  # both feasible, with a gap
        ([0, 1], [2], [-1, 0]),  # a multiplier of an infinite bound
        ([1, 0], [1.5], [0, 0.5]),  # not stationary
        ([2, -1], [0], [1, 2]),  # outside its bounds
        ([np.nan, 0], [1], [0, 1]),
        ([1, 0], [np.nan], [0, 1]),
        ([1, 0], [1], [0, np.nan]),
    ],
)
def test_anything_else_is_refused(x, y, z):
    assert checked(COVER, x, y, z).status is None


def test_a_wrong_bound_multiplier_is_recomputed():
    point = checked(COVER, [1, 0], [1], [0, 2])
    assert (point.status, point.z.tolist()) == ("optimal", [0, 1])


def test_a_huge_variable_does_not_hide_a_broken_row():
    problem = LinearProgram([0, 0], [[1, 0]], 1, 1)
    assert checked(problem, [1, 1e12], [0], [0, 0]).status == "optimal"
    assert checked(problem, [2, 1e12], [0], [0, 0]).status is None


def test_a_huge_constant_does_not_hide_a_gap():
    assert checked(LinearProgram([1, 2], [[1, 1]], 1, INF, offset=1e12), [0, 1], [1], [0, 1]).status is None


def test_a_proof_of_infeasibility_is_completed_and_normalised():
    proof = farkas(LinearProgram([0, 0], [[1, 1]], 3, INF, upper=1), [5])
    assert proof.status == "infeasible"
    assert (proof.certificate.y.tolist(), proof.certificate.z.tolist()) == ([1], [-1, -1])


@pytest.mark.parametrize(
    ("problem", "y"),
    [
        (LinearProgram([1], [[1e-12]], 1, INF), [1]),  # feasible, far away
        (LinearProgram([1], [[1]], 1e12, INF), [1]),
        (LinearProgram([1], [[1], [1]], [1e10, -INF], [INF, 1e10]), [1 + 1e-9, -1]),  # one feasible point
        (LinearProgram([0, 0], [[1, 1]], 2, INF, upper=1), [1]),
        (LinearProgram([0, 0], [[1, 1]], 3, INF, upper=1), [-1]),
        (LinearProgram([0, 0], [[1, 1]], 3, INF, upper=1), [np.nan]),
    ],
)
def test_a_near_proof_is_refused(problem, y):
    assert farkas(problem, y) is None


def test_a_ray_needs_a_feasible_point():
    problem = LinearProgram([-1, 0], [[1, -1]], 1, 1)
    data, direction = minimization_data(problem), np.array([3.0, 3.0])
    assert check_unbounded(data, checked(problem, [1, 0], [0], [0, 0]), direction).status == "unbounded"
    assert check_unbounded(data, checked(problem, [0, 0], [0], [0, 0]), direction) is None


@pytest.mark.parametrize(
    "problem",
    [
        LinearProgram([-1], [[1e-12]], -INF, 1),
        LinearProgram([-1], upper=1e15),
        LinearProgram([0]),
        QuadraticProgram([-1], Q=[[1e-12]]),
    ],
)
def test_a_direction_that_ends_somewhere_is_no_ray(problem):
    assert ray(problem, [1]) is None


def test_a_norm_is_nan_wherever_the_nan_stands():
    for values in ([np.nan, 5.0], [5.0, np.nan], [1.0, np.nan, np.inf]):
        assert np.isnan(norm_inf(np.array(values), np.array([7.0])))
    assert norm_inf(np.array([1.0, -3.0]), np.zeros(0), np.array([2.0])) == 3


@pytest.mark.parametrize(("size", "expected"), [(10.0, False), (1e17, True)])
def test_a_point_far_along_a_ray_is_distant(size, expected):
    # The rows contradict each other by 1, which is lost in the rounding of a huge point.
    data = minimization_data(LinearProgram([-1, 0], [[1, -1], [1, -1]], [1, -INF], [INF, 0]))
    assert is_distant(data, np.array([size, size]), 1e-6, data_scales(data)) is expected
