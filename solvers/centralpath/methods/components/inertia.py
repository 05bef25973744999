"""Inertia correction: shifts the Hessian's diagonal until the Newton step is a descent direction."""

from collections.abc import Callable, Iterable, Iterator

from centralpath.kkt.indefinite import InertiaStatus
from centralpath.methods.components.settings import COMPONENTS
from centralpath.methods.components.termination import Terminated, Termination

# Factors the matrix with a Hessian shift and a dual shift.
Factor = Callable[[float, float], InertiaStatus]


def correct_inertia(factor: Factor, shifts: Iterable[float], dual_shift: float = 0.0) -> float:
    """Return the first of the `shifts` that gives the correct inertia, or raise `Terminated`.

    `dual_shift` is applied only once the matrix has been found singular without it.
    """
    dual = 0.0
    for shift in shifts:
        status = factor(shift, dual)
        if status is InertiaStatus.SINGULAR and dual < dual_shift:
            status = factor(shift, dual := dual_shift)
        if status is InertiaStatus.CORRECT:
            return shift
    raise Terminated(Termination.BREAKDOWN)


class InertiaCorrection:
    """Wächter and Biegler's schedule. Each trial costs a factorisation, so it starts from the last shift."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.shift = 0.0  # of the latest factorisation
        self._last_nonzero = 0.0
        self._was_increased = False

    def factor(self, factor: Factor, dual_shift: float, min_shift: float = 0.0) -> None:
        last = self._last_nonzero
        first = max(COMPONENTS.shift_decay * last, COMPONENTS.min_shift) if last else COMPONENTS.first_shift
        self.shift = correct_inertia(factor, self._shifts(first, min_shift), dual_shift)
        self._was_increased, self._last_nonzero = self.shift > max(first, min_shift), self.shift or last

    def minimize(self, factor: Factor, dual_shift: float) -> None:
        """Lower a shift that gives the correct inertia for as long as it still does, and factor with it."""
        while (lower := self.shift / COMPONENTS.first_shift_growth) >= COMPONENTS.min_shift:
            if factor(lower, dual_shift) is not InertiaStatus.CORRECT:
                break
            self.shift = lower
        self.shift = self._last_nonzero = correct_inertia(
            factor, self._shifts(self.shift, self.shift), dual_shift
        )

    def _shifts(self, first: float, min_shift: float) -> Iterator[float]:
        yield (shift := max(first if self._was_increased else 0.0, min_shift))
        if shift < first:
            yield (shift := first)
        growth = COMPONENTS.shift_growth if self._last_nonzero else COMPONENTS.first_shift_growth
        while (shift := shift * growth) <= COMPONENTS.max_shift:
            yield shift
