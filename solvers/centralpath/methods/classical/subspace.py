"""Splits a step into the range space of the working constraints' gradients and their null space."""

from typing import Protocol

import numpy as np
import scipy.linalg

from centralpath.linalg.threads import library_threads
from centralpath.methods.classical.problem import Linearization, is_sparse, max_abs
from centralpath.methods.classical.saddle_point import convexify, identity_like, refined_saddle_solver
from centralpath.methods.classical.settings import PROJECTED
from centralpath.methods.components.hessians import HessianModel
from centralpath.model.arrays import Floats, Mask


class Subspace(Protocol):
    """`lam` and `d` cover every constraint. Outside the working set, lam is zero and d is ignored."""

    lam: Floats  # the minimum-norm multipliers that minimise |g - A'lam|

    def normal_step(self, d: Floats) -> Floats:
        """The shortest p that minimises |A p - d|."""

    def newton_step(self, S: HessianModel, normal: Floats | None = None) -> Floats:
        """The p with A p = 0 that minimises the convexified quadratic model at `normal + p`."""


def subspace(point: Linearization, working: Mask) -> Subspace:
    return (SparseProjection if is_sparse(point.A) else OrthogonalBases)(point, working)


class OrthogonalBases:
    """Y spans the range and Z the null space, from the factorisation `A = U diag(s) Y'`."""

    @library_threads(1)
    def __init__(self, point: Linearization, working: Mask) -> None:
        self._g, self._working, A = point.g, working, point.A[working]
        self._unit = point.reference_curvature
        U, s, Vt = scipy.linalg.svd(A, full_matrices=len(A) < len(point.x), lapack_driver="gesvd")
        rank = int((s > PROJECTED.rank_tolerance * max_abs(s)).sum())
        self._U, self._Y, self._Z = U[:, :rank] / s[:rank], Vt[:rank].T, Vt[rank:].T
        self.lam = np.zeros(len(working))
        self.lam[working] = self._U @ (point.g @ self._Y)

    def normal_step(self, d: Floats) -> Floats:
        return np.asarray(self._Y @ (d[self._working] @ self._U))

    @library_threads(1)
    def newton_step(self, S: HessianModel, normal: Floats | None = None) -> Floats:
        Z = self._Z
        SZ = S.times(Z)
        reduced, slope = Z.T @ SZ, self._g @ Z + (0 if normal is None else normal @ SZ)
        curvatures, axes = np.linalg.eigh((reduced + reduced.T) / 2)
        # Absolute values turn directions of negative curvature into descent directions.
        curvatures = np.maximum(np.abs(curvatures), PROJECTED.min_curvature * self._unit)
        return np.asarray(-Z @ (axes @ (slope @ axes / curvatures)))


class SparseProjection:
    """Uses sparse saddle-point systems, since a basis of the null space would be dense."""

    def __init__(self, point: Linearization, working: Mask) -> None:
        self._g, self._working, self._A = point.g, working, point.A[working]
        self._point, self._project = point, refined_saddle_solver(identity_like(self._A), self._A)
        self.lam = np.zeros(len(working))
        self.lam[working] = self._project(point.g, np.zeros(self._A.shape[0]))[1]

    def normal_step(self, d: Floats) -> Floats:
        return self._project(np.zeros(len(self._g)), d[self._working])[0]

    def newton_step(self, S: HessianModel, normal: Floats | None = None) -> Floats:
        slope = self._g - self.lam[self._working] @ self._A + (0 if normal is None else S.matrix() @ normal)
        H = convexify(S.matrix(), self._point, self._working)[0]
        return refined_saddle_solver(H, self._A)(slope, np.zeros(self._A.shape[0]))[0]
