"""Saddle-point systems and convexified Hessians, for dense and sparse matrices alike.

Dense factorisations get one BLAS thread, since they would otherwise take cores from other solves.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from centralpath.kkt.indefinite import InertiaStatus
from centralpath.linalg.threads import library_threads
from centralpath.methods.classical.problem import Linearization, is_sparse, max_abs, row_norms
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.components.hessians import Matrix
from centralpath.methods.components.inertia import correct_inertia
from centralpath.methods.components.termination import Terminated, Termination
from centralpath.model.arrays import Floats, Mask

SaddleSolver = Callable[[Floats, Floats], tuple[Floats, Floats]]


def identity_like(A: Matrix) -> Matrix:
    return sp.eye_array(A.shape[1], format="csr") if is_sparse(A) else np.eye(A.shape[1])


def dual_regularization(H: Matrix, A: Matrix) -> Floats:
    return PROJECTED.dual_regularization * row_norms(A) ** 2 / max(max_abs(H), 1)


@library_threads(1)
def saddle_solver(H: Matrix, A: Matrix, regularization: Floats) -> SaddleSolver:
    """A function from (g, d) to the (p, lam) with `H p + g = A'lam` and `A p + regularization lam = d`."""
    solve: Callable[[Floats], Floats]
    if is_sparse(H):
        try:
            solve = splu(sp.block_array([[H, A.T], [A, sp.diags_array(-regularization)]], format="csc")).solve
        except RuntimeError:
            raise Terminated(Termination.BREAKDOWN, "the Newton system is singular") from None
    else:
        factors, pivots, _ = lapack.dgetrf(np.block([[H, A.T], [A, np.diag(-regularization)]]))

        def solve(right: Floats) -> Floats:
            return np.asarray(lapack.dgetrs(factors, pivots, right)[0])

    def step_and_multipliers(g: Floats, d: Floats) -> tuple[Floats, Floats]:
        solution = solve(np.concatenate([-g, d]))
        if not np.isfinite(solution).all():
            raise Terminated(Termination.BREAKDOWN, "the Newton system is singular")
        return solution[: len(g)], -solution[len(g) :]

    return step_and_multipliers


def refined_saddle_solver(H: Matrix, A: Matrix) -> SaddleSolver:
    """For `A p = d`. It solves twice, which removes most of the error that the regularisation causes."""
    regularization = dual_regularization(H, A)
    solve = saddle_solver(H, A, regularization)
    return lambda g, d: solve(g, d + regularization * solve(g, d)[1])


@library_threads(1)
def convexify(
    S: Matrix, point: Linearization, working: Mask, min_shift: float = 0.0
) -> tuple[Matrix, Floats]:
    """A positive definite `S + A' diag(weights) A + shift I` over the working rows of A, and the weights.

    The middle term is constant for a given A p, so it does not change the Newton step. The shift does change
    it, and is zero if S is positive definite on the null space of A.
    """
    A = point.A[working]
    identity, size = identity_like(A), max(max_abs(S), point.reference_curvature)
    unit = size / row_norms(A) ** 2
    if is_sparse(A):
        unit[np.diff(A.indptr) > PROJECTED.max_squared_row] = 0
        squared = A[unit > 0].T @ sp.diags_array(unit[unit > 0]) @ A[unit > 0]
    else:
        squared = (A.T * unit) @ A
    margin = PROJECTED.min_curvature * size * identity
    for weight in PROJECTED.augmentation_weights:
        if _is_definite((H := S + weight * squared) - margin):
            return H, weight * unit
    weight = PROJECTED.shifted_augmentation_weight
    H = S + weight * squared

    def factor(shift: float, _: float) -> InertiaStatus:
        is_definite = _is_definite(H + shift * identity - margin)
        return InertiaStatus.CORRECT if is_definite else InertiaStatus.NEGATIVE_CURVATURE

    # Adding the shift a second time keeps the result away from singularity.
    shift = correct_inertia(factor, (relative * size for relative in PROJECTED.shifts))
    return H + shift * identity + max(shift, min_shift) * identity, weight * unit


def _is_definite(H: Matrix) -> bool:
    if not is_sparse(H):
        return bool(lapack.dpotrf(H)[1] == 0)
    try:
        lu = splu(sp.csc_array(H), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((lu.perm_r == lu.perm_c).all() and (lu.U.diagonal() > 0).all())
