"""The state of the watchdog procedure (Wächter and Biegler, 3.2).

After many shortened steps, the line search takes a few full steps without testing them. If none of those is
acceptable from the iterate where the watchdog started, the method returns to that iterate.
"""

from centralpath.methods.nonlinear.newton import BarrierKktSolver
from centralpath.model.arrays import Floats


class Watchdog:
    def __init__(self, kkt: BarrierKktSolver) -> None:
        self._kkt = kkt
        self.is_active = False
        self.steps = 0  # taken since it started
        self.first_step = 0.0  # the length of the step that started it, which the acceptance test refers to

    def save(self, first_step: float) -> None:
        """Save the current iterate. The watchdog becomes active once the first step has succeeded."""
        it = self._kkt.iterate
        self._saved: tuple[Floats, Floats, Floats] = it.point.v.copy(), it.y.copy(), it.z.copy()
        self.steps, self.first_step = 0, first_step

    def roll_back(self) -> None:
        it = self._kkt.iterate
        it.trial.v[:], it.y[:], it.z[:] = self._saved
        self._kkt.evaluate_trial()
        self._kkt.accept_trial()
        self.is_active = False
