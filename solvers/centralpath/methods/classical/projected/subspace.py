"""The split of a step between the range of the working constraints' gradients and their null space."""

from typing import Protocol

import numpy as np
import scipy.linalg

from centralpath.methods.classical.projected.curvature import Curvature
from centralpath.methods.classical.projected.problem import Matrix, Point, is_sparse, largest
from centralpath.methods.classical.projected.systems import (
    LEAST_CURVATURE,
    SaddleSolver,
    convexified,
    identity_like,
    one_thread,
    saddle_solver,
    softness_for,
    unit_curvature,
)
from centralpath.model.arrays import Floats, Mask

# Relative to the largest singular value. Gradients that differ by less are dependent.
RANK_TOLERANCE = 1e-11


class Subspace(Protocol):
    """`lam` and `d` have an entry for every constraint: zero, or unread, outside the working set."""

    lam: Floats  # the shortest multipliers that minimise |g - A'lam|

    def normal_step(self, d: Floats) -> Floats:
        """The shortest p that minimises |A p - d|."""

    def newton_step(self, S: Curvature, normal: Floats | None = None) -> Floats:
        """The p with A p = 0 that minimises the convexified quadratic model beyond a normal step."""


def subspace(point: Point, working: Mask) -> Subspace:
    return (SparseProjection if is_sparse(point.A) else OrthogonalBases)(point, working)


class OrthogonalBases:
    """Y spans the range and Z the null space, from the factorisation `A = U diag(s) Y'`."""

    @one_thread()
    def __init__(self, point: Point, working: Mask) -> None:
        self._g, self._working, A = point.g, working, point.A[working]
        self._unit = unit_curvature(point)
        U, s, Vt = scipy.linalg.svd(A, full_matrices=len(A) < len(point.x), lapack_driver="gesvd")
        rank = int((s > RANK_TOLERANCE * largest(s)).sum())
        self._U, self._Y, self._Z = U[:, :rank] / s[:rank], Vt[:rank].T, Vt[rank:].T
        self.lam = np.zeros(len(working))
        self.lam[working] = self._U @ (point.g @ self._Y)

    def normal_step(self, d: Floats) -> Floats:
        return np.asarray(self._Y @ (d[self._working] @ self._U))

    @one_thread()
    def newton_step(self, S: Curvature, normal: Floats | None = None) -> Floats:
        Z = self._Z
        SZ = S.times(Z)
        reduced, slope = Z.T @ SZ, self._g @ Z + (0 if normal is None else normal @ SZ)
        curvatures, axes = np.linalg.eigh((reduced + reduced.T) / 2)
        # Taking their sizes turns a direction of negative curvature downhill, and leaves the others alone.
        curvatures = np.maximum(np.abs(curvatures), LEAST_CURVATURE * self._unit)
        return np.asarray(-Z @ (axes @ (slope @ axes / curvatures)))


class SparseProjection:
    """The same steps from sparse saddle-point systems, since a basis of the null space would be dense."""

    def __init__(self, point: Point, working: Mask) -> None:
        self._g, self._working, self._A = point.g, working, point.A[working]
        self._point, self._project = point, self._solver(identity_like(self._A))
        self.lam = np.zeros(len(working))
        self.lam[working] = self._project(point.g, np.zeros(self._A.shape[0]))[1]

    def normal_step(self, d: Floats) -> Floats:
        return self._project(np.zeros(len(self._g)), d[self._working])[0]

    def newton_step(self, S: Curvature, normal: Floats | None = None) -> Floats:
        slope = self._g - self.lam[self._working] @ self._A + (0 if normal is None else S.matrix() @ normal)
        H = convexified(S.matrix(), self._point, self._working)[0]
        return self._solver(H)(slope, np.zeros(self._A.shape[0]))[0]

    def _solver(self, H: Matrix) -> SaddleSolver:
        """Solves twice, the second time for what the softness left."""
        softness = softness_for(H, self._A)
        solve = saddle_solver(H, self._A, softness)
        return lambda g, d: solve(g, d + softness * solve(g, d)[1])
