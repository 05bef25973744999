"""Presolve for linear and convex quadratic programs. docs/presolve.md lists the reductions."""

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData
from centralpath.presolve.postsolve import PostsolveStack
from centralpath.presolve.reducer import reduce


class Reduction:
    """A smaller equivalent problem, and the maps from its solutions back to the original problem.

    Multipliers satisfy `Qx + c = A'y + z`. A positive one belongs to a lower bound, and a negative one to
    an upper bound. The `undo` methods modify neither this object nor their arguments. If nothing was
    removed, they return the arguments themselves.
    """

    def __init__(self, reduced: QuadraticData, postsolve: PostsolveStack | None = None) -> None:
        self.reduced = reduced
        self._postsolve = postsolve

    def undo_solution(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        if self._postsolve is None:
            return x, y, z
        x = self._postsolve.primal(_contiguous(x), False)
        return x, *self._postsolve.dual(_contiguous(y), _contiguous(z), x)

    def undo_farkas(self, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        """Recover a Farkas certificate: `A'y + z = 0` with a positive dual objective."""
        if self._postsolve is None:
            return y, z
        return self._postsolve.dual(_contiguous(y), _contiguous(z), None)

    def undo_ray(self, d: Floats) -> Floats:
        return d if self._postsolve is None else self._postsolve.primal(_contiguous(d), True)


def presolve(data: QuadraticData) -> Reduction:
    """Remove what can be decided without iterating. Infeasible or unbounded parts are kept."""
    outcome = reduce(data)
    return Reduction(data) if outcome is None else Reduction(*outcome)


def _contiguous(values: Floats) -> Floats:
    return np.ascontiguousarray(values, np.float64)
