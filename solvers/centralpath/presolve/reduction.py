"""Presolve for linear and convex quadratic programs. docs/presolve.md lists the reductions."""

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.quadratic import QuadraticData
from centralpath.presolve.journal import Journal
from centralpath.presolve.reducer import reduce


class Reduction:
    """A smaller problem with the same outcome, and the way back from it.

    Multipliers satisfy `Qx + c = A'y + z`; a positive one prices a lower bound, a negative one an upper.
    Undoing changes neither the reduction nor the arguments, but returns the arguments themselves when
    nothing was removed.
    """

    def __init__(self, reduced: QuadraticData, journal: Journal | None = None) -> None:
        self.reduced = reduced
        self._journal = journal

    def undo_solution(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        if self._journal is None:
            return x, y, z
        x = self._journal.primal(_packed(x), False)
        return x, *self._journal.dual(_packed(y), _packed(z), x)

    def undo_farkas(self, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        """Carry back a proof of infeasibility: `A'y + z = 0` with a positive dual objective."""
        return (y, z) if self._journal is None else self._journal.dual(_packed(y), _packed(z), None)

    def undo_ray(self, d: Floats) -> Floats:
        return d if self._journal is None else self._journal.primal(_packed(d), True)


def presolve(data: QuadraticData) -> Reduction:
    """Remove what can be decided without iterating. What is infeasible or unbounded stays in."""
    outcome = reduce(data)
    return Reduction(data) if outcome is None else Reduction(*outcome)


def _packed(values: Floats) -> Floats:
    return np.ascontiguousarray(values, np.float64)
