"""Inertia correction: the least shift of the Hessian that makes a Newton step one of descent."""

from collections.abc import Callable

from centralpath.kkt.indefinite import Curvature

# The schedule of Waechter and Biegler (2006), algorithm IC.
FIRST_SHIFT, LEAST_SHIFT, MOST_SHIFT = 1e-4, 1e-20, 1e40
FIRST_GROWTH, GROWTH, DECAY = 100.0, 8.0, 1 / 3


class InertiaCorrection:
    """Remembers what earlier iterations needed, since each trial costs a factorisation."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.shift = 0.0  # in the latest factorisation
        self._last_needed = 0.0
        self._was_rising = False

    def factor(
        self, attempt: Callable[[float, float], Curvature], row_shift: float, least: float = 0.0
    ) -> bool:
        """Call `attempt(Hessian shift, row shift)` until the curvature is positive. False if it never is.

        `row_shift` is used only if the matrix is singular without it.
        """
        resumed = max(DECAY * self._last_needed, LEAST_SHIFT) if self._last_needed else FIRST_SHIFT
        shift, rows = max(resumed if self._was_rising else 0.0, least), 0.0
        while (curvature := attempt(shift, rows)) is not Curvature.POSITIVE:
            if curvature is Curvature.SINGULAR and rows < row_shift:
                rows = row_shift
            elif shift < resumed:
                shift = resumed
            else:
                shift *= GROWTH if self._last_needed else FIRST_GROWTH
                if shift > MOST_SHIFT:
                    return False
        self.shift, self._was_rising = shift, shift > max(resumed, least)
        self._last_needed = shift or self._last_needed
        return True
