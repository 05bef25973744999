"""Inertia correction: shifts the Hessian's diagonal until the Newton step is a descent direction."""

from collections.abc import Callable

from centralpath.kkt.indefinite import InertiaStatus
from centralpath.methods.components.settings import COMPONENTS, ComponentSettings
from centralpath.methods.components.termination import Terminated, Termination


class InertiaCorrection:
    """Each trial costs a factorisation, so the search starts from the last shift that was needed."""

    def __init__(self, settings: ComponentSettings = COMPONENTS) -> None:
        self._settings = settings
        self.reset()

    def reset(self) -> None:
        self.shift = 0.0  # of the latest factorisation
        self._last_nonzero = 0.0
        self._was_increased = False

    def factor(
        self, try_factor: Callable[[float, float], InertiaStatus], dual_shift: float, min_shift: float = 0.0
    ) -> None:
        """Call `try_factor(Hessian shift, dual shift)` until the inertia is correct, or raise `Terminated`.

        `dual_shift` is applied only if the matrix is singular without it.
        """
        settings, last = self._settings, self._last_nonzero
        first = max(settings.shift_decay * last, settings.min_shift) if last else settings.first_shift
        shift, dual = max(first if self._was_increased else 0.0, min_shift), 0.0
        while (status := try_factor(shift, dual)) is not InertiaStatus.CORRECT:
            if status is InertiaStatus.SINGULAR and dual < dual_shift:
                dual = dual_shift
            elif shift < first:
                shift = first
            else:
                shift *= settings.shift_growth if last else settings.first_shift_growth
                if shift > settings.max_shift:
                    raise Terminated(Termination.BREAKDOWN)
        self.shift, self._was_increased = shift, shift > max(first, min_shift)
        self._last_nonzero = shift or last
