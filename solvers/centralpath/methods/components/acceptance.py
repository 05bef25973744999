"""Whether a trial point is progress: Armijo's test, and the filter of Waechter and Biegler (2006).

`theta` is a point's infeasibility, `phi` its objective, and `slope` the derivative of phi along the step.
"""

import sys

# The constants of the paper's section 2.3.
ARMIJO_SHARE = 1e-8
THETA_MARGIN, PHI_MARGIN = 1e-5, 1e-8
SLOPE_POWER, THETA_POWER = 2.3, 1.1
LEAST_STEP_SAFETY = 0.05
THETA_CEILING, THETA_SMALL = 1e4, 1e-4  # times the infeasibility at the start, or 1
# Values that differ by this share of their size count as equal.
ROUNDING = 10 * sys.float_info.epsilon
# Keeps the powers above from overflowing.
LARGEST_BASE = 1e100


def armijo(phi: float, trial_phi: float, predicted_change: float, share: float = ARMIJO_SHARE) -> bool:
    return trial_phi - phi <= share * predicted_change + ROUNDING * abs(phi)


class Filter:
    """Pairs (theta, phi). A new point must be better than each of them in one respect."""

    def __init__(self) -> None:
        self._entries: list[tuple[float, float]] = []

    def admits(self, theta: float, phi: float) -> bool:
        return all(theta < old_theta or phi <= old_phi for old_theta, old_phi in self._entries)

    def add(self, theta: float, phi: float) -> None:
        self._entries = [entry for entry in self._entries if entry[0] < theta or entry[1] < phi]
        self._entries.append((theta, phi))

    def clear(self) -> None:
        self._entries.clear()


class FilterAcceptance:
    """Judges the trial points of one line search after another."""

    def __init__(self, first_theta: float) -> None:
        self.filter = Filter()
        self._ceiling = THETA_CEILING * max(1.0, first_theta)
        self._small = THETA_SMALL * max(1.0, first_theta)
        self.blocked_by_filter = False  # the last refusal was of a point better than the current one

    def begin(self, theta: float, phi: float, slope: float) -> None:
        self._theta, self._phi, self._slope = theta, phi, slope
        self.blocked_by_filter = False
        # Past this length the step promises more for the objective than there is infeasibility to remove.
        self._switch = float("inf")
        if slope < -1 / LARGEST_BASE:
            self._switch = min(theta, LARGEST_BASE) ** THETA_POWER / min(-slope, LARGEST_BASE) ** SLOPE_POWER

    def least_step(self) -> float:
        """No shorter step can be accepted, by the linear models."""
        least = THETA_MARGIN
        if self._slope < 0:
            least = min(least, PHI_MARGIN * self._theta / -self._slope)
            if self._theta <= self._small:
                least = min(least, self._switch)
        return LEAST_STEP_SAFETY * least

    def accepts(self, step: float, theta: float, phi: float) -> bool:
        if not theta <= self._ceiling:
            return False
        if step > self._switch and self._theta <= self._small:
            better = armijo(self._phi, phi, step * self._slope)
        else:
            better = theta < (1 - THETA_MARGIN) * self._theta or armijo(
                self._phi, phi, -self._theta, PHI_MARGIN
            )
        if better and self.filter.admits(theta, phi):
            return True
        self.blocked_by_filter = better
        return False

    def record(self, step: float, phi: float) -> None:
        """After a step is taken. Unless it was one for the objective, there is no going back."""
        if not (step > self._switch and armijo(self._phi, phi, step * self._slope)):
            self.forbid(self._theta, self._phi)

    def forbid(self, theta: float, phi: float) -> None:
        self.filter.add((1 - THETA_MARGIN) * theta, phi - PHI_MARGIN * theta)
