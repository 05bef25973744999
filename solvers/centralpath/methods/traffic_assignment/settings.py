"""The tuning constants of the gradient projection method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AssignmentSettings:
    """`LinkSettings` in `_links.pxd` lists the fields that the kernels read."""

    # Link costs.
    linearization_threshold: float = 0.99
    """Above this utilisation a queue's marginal cost is linear, so that flows may start over capacity."""
    min_utilization: float = 1e-12
    """Slopes are taken at this utilisation or more, since a power below 1 has an infinite slope at zero."""

    # Equilibration of the known paths.
    excess_reduction: float = 0.02
    """The target, as a fraction of the last excess cost. A lower one is wasted while paths are missing."""
    max_full_passes: int = 20
    """The most passes over all demands. This many cost about as much as one round of shortest paths."""
    partial_passes: int = 8
    """The passes over only the demands with a large excess cost that follow each full pass."""
    skip_fraction: float = 0.5
    """Partial passes skip a demand whose excess cost is below this fraction of the mean."""

    # The Newton step that shifts flow between two paths.
    cost_tolerance: float = 1e-15
    """Path costs with a smaller relative difference count as equal."""
    max_overshoot: float = 0.7
    """A step may reverse the cost difference by this fraction of it. A longer step could cycle."""
    max_backtracks: int = 60
    """The most times that one step is shortened."""
    min_backtrack_factor: float = 0.25
    """A floor on the secant factor that shortens a step, which is too small where costs are steep."""
