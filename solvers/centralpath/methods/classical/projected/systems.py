"""Saddle-point systems and convex models, on dense or sparse matrices alike."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from centralpath.linalg.threads import library_threads
from centralpath.methods.classical.projected.problem import Matrix, Point, is_sparse, largest, row_norms
from centralpath.methods.components.steps import GaveUp
from centralpath.model.arrays import Floats, Mask
from centralpath.model.result import Status

# The constraints give way by this much for each unit of multiplier, so that dependent ones can be solved for.
SOFTNESS = 1e-12
# Relative to the Hessian's largest entry, or to `unit_curvature`. Less curvature than this counts as none.
LEAST_CURVATURE = 1e-10
# In the same units: the weights tried on the constraints' squares, and then the shifts of the diagonal.
WEIGHTS = (0.0, 0.1, 10.0, 1e3)
SHIFTS = tuple(10.0**power for power in range(-8, 8))
# The square of a longer sparse row would fill the Hessian.
LONGEST_SQUARED_ROW = 200

SaddleSolver = Callable[[Floats, Floats], tuple[Floats, Floats]]


@contextmanager
def one_thread() -> Iterator[None]:
    """A decorator for the dense factorisations, which would otherwise take cores from other solves."""
    with library_threads(1):
        yield


def identity_like(A: Matrix) -> Matrix:
    return sp.eye_array(A.shape[1], format="csr") if is_sparse(A) else np.eye(A.shape[1])


def softness_for(H: Matrix, A: Matrix) -> Floats:
    return SOFTNESS * row_norms(A) ** 2 / max(largest(H), 1)


@one_thread()
def saddle_solver(H: Matrix, A: Matrix, softness: Floats) -> SaddleSolver:
    """From (g, d) to the (p, lam) with `H p + g = A'lam`, `A p + softness lam = d`."""
    solve: Callable[[Floats], Floats]
    if is_sparse(H):
        try:
            solve = splu(sp.block_array([[H, A.T], [A, sp.diags_array(-softness)]], format="csc")).solve
        except RuntimeError:
            raise GaveUp(Status.NUMERICAL_ERROR, "the Newton system is singular") from None
    else:
        factors, pivots, _ = lapack.dgetrf(np.block([[H, A.T], [A, np.diag(-softness)]]))

        def solve(right: Floats) -> Floats:
            return np.asarray(lapack.dgetrs(factors, pivots, right)[0])

    def step_and_multipliers(g: Floats, d: Floats) -> tuple[Floats, Floats]:
        solution = solve(np.concatenate([-g, d]))
        if not np.isfinite(solution).all():
            raise GaveUp(Status.NUMERICAL_ERROR, "the Newton system is singular")
        return solution[: len(g)], -solution[len(g) :]

    return step_and_multipliers


def unit_curvature(point: Point) -> float:
    """The curvature at which Newton's step is about as long as x."""
    return (largest(point.g) or 1.0) / (1 + largest(point.x))


@one_thread()
def convexified(S: Matrix, point: Point, working: Mask, least_shift: float = 0.0) -> tuple[Matrix, Floats]:
    """A positive definite `S + A' diag(weights) A + shift I` over the working rows of A, and the weights.

    The middle term is constant where A p is given, so it leaves Newton's step as it was. The shift does not,
    and is zero if S is positive definite on the null space of A.
    """
    A = point.A[working]
    identity, size = identity_like(A), max(largest(S), unit_curvature(point))
    unit = size / row_norms(A) ** 2
    if is_sparse(A):
        unit[np.diff(A.indptr) > LONGEST_SQUARED_ROW] = 0
        squared = A[unit > 0].T @ sp.diags_array(unit[unit > 0]) @ A[unit > 0]
    else:
        squared = (A.T * unit) @ A
    margin = LEAST_CURVATURE * size * identity
    for weight in WEIGHTS:
        if _is_definite((H := S + weight * squared) - margin):
            return H, weight * unit
    for shift in SHIFTS:
        # Twice the shift that is needed keeps the result away from singular.
        if _is_definite((H := S + WEIGHTS[2] * squared + shift * size * identity) - margin):
            return H + max(shift * size, least_shift) * identity, WEIGHTS[2] * unit
    raise GaveUp(Status.NUMERICAL_ERROR, "the Hessian cannot be made positive definite")


def _is_definite(H: Matrix) -> bool:
    if not is_sparse(H):
        return bool(lapack.dpotrf(H)[1] == 0)
    try:
        lu = splu(sp.csc_array(H), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((lu.perm_r == lu.perm_c).all() and (lu.U.diagonal() > 0).all())
