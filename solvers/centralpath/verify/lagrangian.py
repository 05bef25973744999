"""The gradient of the Lagrangian near a point, for fixed multipliers: its curvature, and plateaus."""

import math

import numpy as np

from centralpath.model.arrays import Csr, Floats, Mask
from centralpath.model.smooth import SmoothData
from centralpath.verify._products import dot, finite_or_zero, norm_inf, product

# Without a Hessian, curvature is estimated from differences of gradients, with these relative steps. The last
# is for a variable that consists mostly of an offset.
CURVATURE_STEPS = 1e-6, 1e-6, 1e-11
# The variation of the Lagrangian is extrapolated from this relative step.
VARIATION_STEP = 1e-2
# Near a minimum, one of these relative steps downhill changes the gradient by this multiple of itself. On a
# plateau the gradient only fades, so it cannot change by more than itself.
PLATEAU_STEPS, MIN_GRADIENT_CHANGE = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12), 10.0
# A gradient that falls to this fraction of its size before it becomes zero has underflowed.
UNDERFLOW_FRACTION, MAX_BISECTIONS = 1e-200, 60
# The columns of a Hessian are estimated with both of these relative steps, for the same reason.
HESSIAN_STEPS = 1e-7, 1e-11


def derivatives(data: SmoothData, x: Floats) -> tuple[Floats, Csr]:
    """The gradient of the minimised objective, and the Jacobian."""
    pattern = data.evaluator.jacobian_pattern
    gradient, J = np.empty(len(x)), pattern._replace(data=np.empty(pattern.nnz))
    data.evaluator.derivatives(x, gradient, J.data)
    return data.sense * gradient, J


class Lagrangian:
    """`gradient` is that of `f - y'g` at x. Functions are only evaluated within the bounds on x."""

    def __init__(self, data: SmoothData, x: Floats, y: Floats, gradient: Floats) -> None:
        self._data, self._x, self._y, self.gradient = data, x, y, gradient
        self._hessian = None
        if (pattern := data.evaluator.hessian_pattern) is not None:
            entries = np.empty(pattern.nnz)
            data.evaluator.hessian(x, data.sense, -y, entries)
            is_free = data.lower < data.upper
            self._hessian = pattern._replace(data=finite_or_zero(entries) * is_free[pattern.indices])

    def curvature(self, distances: Floats) -> Floats:
        """How much each entry of the gradient changes, to first order, when x moves by these distances."""
        if self._hessian is not None:
            return product(self._hessian, distances)[1]
        largest = np.zeros(len(distances))
        for probe, fraction in enumerate(CURVATURE_STEPS):
            change = self._change(self._inward_step(fraction * distances, probe))
            largest = np.maximum(largest, finite_or_zero(change) / fraction)
        return largest

    def variation(self, distances: Floats, objective: float, g: Floats) -> float:
        """How much the Lagrangian changes over these distances, by its values. Zero if it is undefined."""
        data, rows = self._data, np.empty(len(g))
        x = np.clip(self._x + self._inward_step(VARIATION_STEP * distances, 0), data.lower, data.upper)
        change = data.sense * data.evaluator.values(x, rows) - objective - dot(self._y, rows - g)
        return abs(change) / VARIATION_STEP**2 if math.isfinite(change) else 0.0

    def on_plateau(self, columns: Mask, distances: Floats) -> Mask:
        """Which of these variables, whose gradients are small but not zero, are not near a minimum."""
        if not columns.any():
            return columns.copy()
        downhill = -np.sign(self.gradient) * distances * np.abs(_irregular(len(distances), 0))
        for fraction in PLATEAU_STEPS:
            if columns.any():
                change = self._change(fraction * downhill * columns)
                columns = columns & ~(change > MIN_GRADIENT_CHANGE * np.abs(self.gradient))
        return columns

    def dense_hessian(self, columns: list[int], distances: Floats) -> Floats:
        """The second derivatives in these variables, by differences of gradients if there is no Hessian."""
        dense, n = np.zeros((len(columns), len(columns))), len(distances)
        for k, j in enumerate(columns):
            line = np.zeros(n)
            if self._hessian is not None:
                indptr, indices, entries, _ = self._hessian
                line[indices[indptr[j] : indptr[j + 1]]] = entries[indptr[j] : indptr[j + 1]]
            else:
                for fraction in HESSIAN_STEPS:
                    step = self._inward_step(fraction * distances * (np.arange(n) == j), 0)
                    estimate = finite_or_zero(self._signed_change(step) / step[j])
                    # The larger step is more accurate, unless it has missed a narrow feature.
                    line = estimate if abs(estimate[j]) > 2 * abs(line[j]) else line
            dense[k] = line[columns]
        return dense

    def has_underflowed(self, columns: Mask, start: Floats) -> bool:
        """Whether the gradient of these variables is zero only because it is too small to represent.

        Bisection on the way back to the start finds where it vanishes. In a region that is truly flat, it is
        still far from underflow there.
        """
        if self._hessian is not None:
            columns = columns & (self._hessian.indptr[1:] > self._hessian.indptr[:-1])
        back, zero, nonzero = (start - self._x) * columns, 0.0, 1.0
        if not back.any() or not (first := norm_inf(self._change(back)[columns])) > 0:
            return False
        for _ in range(MAX_BISECTIONS):
            middle = (zero + nonzero) / 2
            size = norm_inf(self._change(middle * back)[columns])
            if 0 < size < UNDERFLOW_FRACTION * first:
                return True
            zero, nonzero = (middle, nonzero) if size == 0 else (zero, middle)
        return False

    def _inward_step(self, lengths: Floats, phase: int) -> Floats:
        data, step = self._data, lengths * _irregular(len(lengths), phase)
        return np.where((data.lower < self._x + step) & (self._x + step < data.upper), step, -step)

    def _change(self, step: Floats) -> Floats:
        return np.abs(self._signed_change(step))

    def _signed_change(self, step: Floats) -> Floats:
        """The change in the gradient over a step."""
        data = self._data
        gradient, J = derivatives(data, np.minimum(np.maximum(self._x + step, data.lower), data.upper))
        return gradient - product(J, self._y, transposed=True)[0] - self.gradient


def _irregular(size: int, phase: int) -> Floats:
    """Repeatable weights of either sign and of size 0.5 to 1, so that differences of them do not cancel."""
    values = np.sin((np.arange(size) + 1.0) ** 2 * (1 + phase))
    return np.asarray(np.copysign(0.5 + np.abs(values) / 2, values))
