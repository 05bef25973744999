"""The tuning constants of the classical barrier and penalty methods."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SequentialSettings:
    # Newton's method on a subproblem
    max_newton_steps: int = 200
    """After this many steps the method moves on to the next subproblem, which may be easier."""
    max_trials: int = 50
    """The number of trial steps in a line search."""
    merit_margin: float = 2.0
    """The merit function's penalty parameter is this multiple of the value that ensures descent."""
    min_row_curvature: float = 1e-30
    """A row without curvature is given this negligible amount, so that it can be inverted."""
    dual_shift: float = 1e-9
    """The regularisation of dependent equations."""
    huge_step: float = 1e9
    """A step this large relative to x comes from a numerically singular matrix."""
    singular_shift: float = 1e-4
    """Both diagonal blocks of such a matrix are shifted by this."""
    max_stable_shift: float = 1e8
    """After a larger Hessian shift, the multipliers and the inertia correction are reset."""
    residual_fraction: float = 1e-10
    """A linear solve may leave this fraction of each right-hand side."""
    tolerance_fraction: float = 1e-4
    """It may also leave this fraction of the tolerance."""
    max_short_steps: int = 5
    """After this many consecutive short steps at an infeasible point, the bounds are blocking them."""
    short_step: float = 0.1
    """The length below which a step is short."""
    nearly_feasible: float = 1e-4
    """The residual of the equations below which a point is nearly feasible."""

    # Barriers
    initial_mu: float = 1.0
    """The first barrier parameter."""
    gap_reduction: float = 0.1
    """The duality gap and the active slacks fall by this factor from one central point to the next."""
    max_centering_steps: int = 20
    """After this many values of mu, the active slacks are lost in rounding."""
    centering_tolerance: float = 1e-8
    """A point is central once the squared Newton decrement is this fraction of the mean product."""
    boundary_fraction: float = 0.99
    """A step covers at most this fraction of the way to a bound."""
    damping: float = 1e-6
    """The linear term, relative to mu, that keeps a variable with one bound from drifting to infinity."""
    equation_weights: tuple[float, ...] = (1.0, 1e2, 1e4, 1e6, 1e8, 1e10, 1e12)
    """The penalty weights for approaching the equations when the bounds block the steps."""
    infeasible_multiplier: float = 1e6
    """Equations whose residual does not fall with a multiplier this large are locally infeasible."""
    no_progress: float = 0.99
    """A violation above this fraction of the previous one has not fallen."""

    # Phase I
    bound_push: float = 1e-2
    """The relative distance of the start from its bounds."""
    relaxation_margin: float = 0.1
    """The first s exceeds the violation by this fraction of it, or of 1."""
    phase_one_shift: float = 1e-4
    """Only the barrier has curvature, so the Hessian is shifted by this times mu to keep steps short."""
    infeasible_gap_factor: float = 1e3
    """At a central point, an s that is this multiple of the duality gap cannot reach zero."""
    projection_mus: tuple[float, ...] = (1e-2, 1e-4, 1e-6, 1e-9, 1e-12, 1e-15)
    """The values of mu for moving onto the equations. The barrier leaves a residual of the order of mu on
    nonlinear ones, so each is used until the residual is that small."""

    # Penalties
    initial_penalty_weight: float = 0.1
    """The first weight of the penalty method."""
    initial_lagrangian_weight: float = 10.0
    """The first weight of the augmented Lagrangian."""
    weight_growth: float = 10.0
    """The factor by which the weight increases."""
    max_weight: float = 1e20
    """Beyond this weight, the objective is lost in the rounding of the penalty."""
    infeasible_weight: float = 1e12
    """A violation that does not fall with this weight is at a local minimum."""
    required_reduction: float = 0.1
    """The augmented Lagrangian keeps its weight while the violation falls by this factor."""
    penalty_tolerance: float = 1e-10
    """A subproblem is solved once the squared Newton decrement is this fraction of its first penalty."""
    unbounded_violation: float = 1e3
    """If the violation grows by this factor, the weight is too small and the subproblem is unbounded."""
    max_subproblems: int = 100
    """The limit on subproblems, since the weight never grows once the violation is at rounding level."""
    max_breakpoint_steps: int = 10
    """The steps of the search for the first trial step. Each passes at least one breakpoint."""


SEQUENTIAL = SequentialSettings()
