"""The filter of Wächter and Biegler (2006), section 2.3.

`theta` is a point's constraint violation, `phi` is its objective, and `slope` is the derivative of phi along
the step.
"""

import math

from centralpath.methods.components.line_search import armijo
from centralpath.methods.components.settings import COMPONENTS

# Keeps the powers in the switching condition from overflowing.
MAX_BASE = 1e100


class Filter:
    """A set of pairs (theta, phi). A point is acceptable if no pair dominates it."""

    def __init__(self) -> None:
        self._entries: list[tuple[float, float]] = []

    def accepts(self, theta: float, phi: float) -> bool:
        for old_theta, old_phi in self._entries:  # noqa: SIM110 - a generator takes three times as long
            if not (theta < old_theta or phi <= old_phi):
                return False
        return True

    def add(self, theta: float, phi: float) -> None:
        self._entries = [entry for entry in self._entries if entry[0] < theta or entry[1] < phi]
        self._entries.append((theta, phi))

    def clear(self) -> None:
        self._entries.clear()


class FilterAcceptance:
    """Tests trial points against the current iterate and the filter."""

    def __init__(self, initial_theta: float) -> None:
        self.filter = Filter()
        self._theta_max = COMPONENTS.theta_max_factor * max(1.0, initial_theta)
        self._theta_min = COMPONENTS.theta_min_factor * max(1.0, initial_theta)
        self.rejected_by_filter = False  # whether the last rejected point was better than the current iterate

    def begin(self, theta: float, phi: float, slope: float) -> None:
        """Start a line search from an iterate with these values."""
        self._theta, self._phi, self._slope = theta, phi, slope
        self.rejected_by_filter = False
        self._switching_step = math.inf  # the switching condition (19) holds for longer steps
        if slope < -1 / MAX_BASE:
            violation = min(theta, MAX_BASE) ** COMPONENTS.theta_power
            self._switching_step = violation / min(-slope, MAX_BASE) ** COMPONENTS.slope_power

    def min_step(self) -> float:
        """According to the linear models, no shorter step is acceptable (23)."""
        step = COMPONENTS.theta_margin
        if self._slope < 0:
            step = min(step, COMPONENTS.phi_margin * self._theta / -self._slope)
            if self._theta <= self._theta_min:
                step = min(step, self._switching_step)
        return COMPONENTS.min_step_safety * step

    def accepts(self, step: float, theta: float, phi: float) -> bool:
        if not theta <= self._theta_max:
            return False
        if step > self._switching_step and self._theta <= self._theta_min:
            is_better = self._meets_armijo(step, phi)
        else:
            is_more_feasible = theta < (1 - COMPONENTS.theta_margin) * self._theta
            is_better = is_more_feasible or armijo(self._phi, phi, -self._theta, COMPONENTS.phi_margin)
        if is_better and self.filter.accepts(theta, phi):
            return True
        self.rejected_by_filter = is_better
        return False

    def record_step(self, step: float, phi: float) -> None:
        """Add the previous iterate to the filter, unless the step was an f-type step."""
        if not (step > self._switching_step and self._meets_armijo(step, phi)):
            self.augment(self._theta, self._phi)

    def augment(self, theta: float, phi: float) -> None:
        self.filter.add((1 - COMPONENTS.theta_margin) * theta, phi - COMPONENTS.phi_margin * theta)

    def _meets_armijo(self, step: float, phi: float) -> bool:
        return armijo(self._phi, phi, step * self._slope, COMPONENTS.filter_armijo_fraction)
