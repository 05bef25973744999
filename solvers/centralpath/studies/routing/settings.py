"""The tuning constants of the routing solver."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RoutingSettings:
    """When to leave path equilibration, and how to run column generation after it."""

    # Equilibration has stalled when this many sweeps in a row have not halved the gap. Queues stall near
    # capacity, where Newton steps do much better.
    stall_sweeps: int = 4
    # A road network gets one more sweep per this many links. Its slow phases are temporary, and the cost of
    # a Newton step grows faster with its size than the cost of a sweep.
    links_per_extra_sweep: int = 500
    # At this relative gap, the paths in use are a good initial set for an interior-point method.
    handover_gap: float = 1e-3
    # The tolerance of the master problems as a fraction of the caller's, since their errors accumulate.
    master_tolerance_fraction: float = 0.01
    # The iteration limit of a master problem, which takes only tens of iterations if it converges.
    master_iterations: int = 300
    # The search for a feasible flow takes tens of rounds. This limit only guards against cycling on ties.
    max_feasibility_rounds: int = 500
    # Column generation stops after this many rounds in a row that do not improve the gap.
    stall_rounds: int = 20
    # Objectives whose relative difference is below this are treated as equal.
    objective_tolerance: float = 1e-12
    # An interior point has no exact zeros. Relative path flows and link lengths below this are tried as zero.
    drop_tolerance: float = 1e-6


ROUTING = RoutingSettings()
