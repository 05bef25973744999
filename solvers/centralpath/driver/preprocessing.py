"""A problem made ready for the iterations, and the way back from it."""

import math

import numpy as np

from centralpath.driver.auxiliary import without_far_bounds
from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.quadratic import QuadraticData
from centralpath.presolve.reduction import presolve
from centralpath.presolve.scaling import Scaling


class Stage:
    """`scaled` is `data` without its bounds beyond `far`, presolved if asked for, and scaled."""

    def __init__(
        self,
        data: QuadraticData,
        presolving: bool,
        monitor: Monitor,
        *,
        far: float = math.inf,
        gentle_scaling: bool = False,
    ) -> None:
        self.data, self._far = data, far
        relaxed = without_far_bounds(data, far) if far < math.inf else data
        self.is_relaxed = relaxed is not data
        reduction = presolve(relaxed) if presolving else None
        self._reduction = reduction if reduction and reduction.reduced is not relaxed else None
        monitor.lap("presolve")
        self.scaling = Scaling(self._reduction.reduced if self._reduction else relaxed, gentle_scaling)
        self.scaled = self.scaling.scaled
        monitor.lap("scale")

    def is_beyond_dropped_bounds(self, x: Floats) -> bool:
        return self.is_relaxed and bool(np.abs(x * self.scaling.column).max(initial=0) > self._far)

    def units(self) -> Floats:
        """What one unit of each scaled column, and then of each scaled row, is in the caller's units."""
        row, column = self.scaling.factors
        return np.concatenate([column, 1 / row])

    def undo_solution(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        point = self.scaling.undo_solution(x, y, z)
        return self._reduction.undo_solution(*point) if self._reduction else point

    def undo_farkas(self, y: Floats) -> Floats:
        """Row multipliers that prove infeasibility, from those of the scaled problem."""
        y, z = self.scaling.undo_farkas(y, -self.scaled.A.transpose_times(y))
        if self._reduction is None:
            return y
        reduced = self._reduction.reduced
        z[np.isinf(np.where(z > 0, reduced.lower, reduced.upper))] = 0
        return self._reduction.undo_farkas(y, z)[0]

    def undo_ray(self, ray: Floats) -> Floats:
        ray = self.scaling.undo_ray(ray)
        return self._reduction.undo_ray(ray) if self._reduction else ray
