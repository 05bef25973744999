"""How a nonlinear method ends, and which of its points is the best. The driver turns these into a status."""

from enum import Enum, auto

from centralpath.methods.components.settings import COMPONENTS


class Termination(Enum):
    CONVERGED = auto()  # the verifier accepted a point
    STALLED = auto()
    INFEASIBLE = auto()  # the violation is at a local minimum
    DIVERGED = auto()
    BREAKDOWN = auto()  # there is no finite step
    ITERATION_LIMIT = auto()  # the method's own limit, not the caller's
    REFUTED = auto()  # the method converged, but the driver knows a better feasible point


class Terminated(Exception):
    """Ends a run. A `message` replaces the driver's default one."""

    def __init__(self, termination: Termination, message: str = "") -> None:
        super().__init__(message)
        self.termination, self.message = termination, message


def point_rank(error: float, infeasibility: float, objective: float) -> tuple[float, float, float]:
    """A sort key: nearly optimal points first, then feasible ones by objective, then others by violation."""
    return min(COMPONENTS.nearly_optimal, error), max(infeasibility, COMPONENTS.nearly_optimal), objective
