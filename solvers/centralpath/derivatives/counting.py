"""Counts how often a method evaluates a problem's functions."""

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.evaluator import Evaluator


class CountingEvaluator:
    """Consecutive requests for the values, or the first derivatives, at the same point count as one."""

    def __init__(self, inner: Evaluator) -> None:
        self._inner = inner
        self.jacobian_pattern, self.hessian_pattern = inner.jacobian_pattern, inner.hessian_pattern
        self.counts = {"functions": 0, "gradients": 0, "hessians": 0, "points": 0}
        self._latest: dict[str, Floats] = {}

    def values(self, x: Floats, rows: Floats) -> float:
        self._count("functions", x)
        self._count("points", x)
        return self._inner.values(x, rows)

    def derivatives(self, x: Floats, gradient: Floats, jacobian: Floats) -> None:
        self._count("gradients", x)
        self._count("points", x)
        self._inner.derivatives(x, gradient, jacobian)

    def hessian(self, x: Floats, objective_weight: float, row_weights: Floats, entries: Floats) -> None:
        self.counts["hessians"] += 1
        self._inner.hessian(x, objective_weight, row_weights, entries)

    def _count(self, kind: str, x: Floats) -> None:
        if kind not in self._latest or not np.array_equal(x, self._latest[kind]):
            self.counts[kind] += 1
            self._latest[kind] = x.copy()
