"""The tuning constants of the simplex method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SimplexSettings:
    """All sizes refer to the scaled problem. `_settings.pxd` lists the fields that the kernels read."""

    # Phases.
    max_phases: int = 30
    """Each phase repairs what the perturbations of the last one left. Most solves need fewer than five."""
    max_iterations_per_variable: int = 100
    """A phase normally takes a few. One that takes this many is cycling because of rounding errors."""
    max_rejected_pivots: int = 500
    """A phase fails after it has rejected this many inaccurate pivots."""

    # Degeneracy.
    max_degenerate_steps: int = 40
    """After this many steps of length zero in a row, costs or bounds are perturbed to prevent cycling."""
    perturbation: float = 50.0
    """The size of a perturbation, as a multiple of the feasibility tolerance."""
    perturbation_decay: float = 0.7
    """The perturbation is multiplied by this after each phase."""

    # Pricing and ratio tests.
    min_edge_weight: float = 1e-4
    """A floor on the dual steepest-edge weights, which cancellation in the update can make negative."""
    max_devex_weight: float = 1e6
    """Devex weights only grow and lose their meaning, so all are reset to one when this is exceeded."""
    max_bound_flip: float = 1e7
    """A more distant bound counts as absent, since rounding at its scale would swamp the other values."""
    flip_pivot_fraction: float = 0.1
    """The dual step is shortened if its pivot is below this fraction of the largest pivot passed."""
    breakpoint_growth: float = 8.0
    """Breakpoints are collected in intervals that grow by this factor, which avoids sorting them."""

    # Accuracy of a pivot, which is computed twice: from its row and from its column.
    pivot_error: float = 1e-7
    """The largest relative difference between the two values."""
    fresh_pivot_error: float = 1e-3
    """The same limit directly after a refactorisation, when another would not help."""
    min_updated_pivot: float = 1e-6
    """A smaller pivot is accepted only directly after a refactorisation."""

    # The LU factorisation. Work is measured in operations of the elimination.
    lu_threshold: float = 0.1
    """A pivot must be at least this fraction of the largest entry in its column."""
    safe_lu_threshold: float = 0.7
    """Replaces `lu_threshold` once a fresh factorisation has given an inaccurate pivot."""
    singular_pivot: float = 1e-11
    """A column with no larger pivot counts as linearly dependent."""
    markowitz_search_limit: int = 4
    """The rows and columns searched for a pivot, if one is found. Searching more saves little fill."""
    max_updates: int = 300
    """The basis is refactored after this many updates, however cheap, since their errors accumulate."""
    factor_entry_work: float = 30.0
    """The work of setting up and sorting one entry in a factorisation."""
    update_entry_work: float = 3.0
    """The work in each iteration for each entry that the updates have added."""
    poll_work: float = 2e7
    """The work between checks of the limits and the cancel flag: some tens of milliseconds."""

    # Crossover and ranging.
    min_crash_pivot: float = 1e-2
    """The smallest pivot in crossover's first basis. A variable left out is pushed in later if needed."""
    min_push_pivot: float = 1e-5
    """A push ignores smaller pivots. The resulting infeasibility is easier to repair than a bad basis."""
    min_ranging_pivot: float = 1e-11
    """A smaller entry of the tableau counts as zero, and limits no range."""

    # Iterations run in batches. Between batches the limits are checked and progress is reported.
    batch_seconds: float = 0.1
    """The batch size is doubled or halved so that a batch takes about this long."""
    initial_batch: int = 32
    """The iterations in the first batch of a phase."""
    max_batch: int = 4096
    """The most iterations in a batch."""
    unbatched_iterations: int = 20
    """The first iterations are reported one by one. This many covers a textbook example."""
