"""The tuning constants of the classical methods."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SequentialSettings:
    """For the barrier and penalty methods."""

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


@dataclass(frozen=True)
class ProjectedSettings:
    """For the working-set methods. "MW" is Murray and Wright's report."""

    # Linear algebra
    max_small_size: tuple[int, int] = (120, 500)
    """Up to these numbers of variables and constraints, dense factorisations are faster."""
    max_dense_size: tuple[int, int] = (1000, 3000)
    """The limits for dense Hessians. A system of this size takes 128 MB, and seconds to factor."""
    rank_tolerance: float = 1e-11
    """Singular values below this fraction of the largest count as zero."""
    dual_regularization: float = 1e-12
    """The relative regularisation that lets systems with dependent constraints be solved."""
    min_curvature: float = 1e-10
    """Curvature below this fraction of the Hessian's norm counts as zero."""
    augmentation_weights: tuple[float, ...] = (0.0, 0.1, 10.0, 1e3)
    """The relative weights of A'A that are tried before the Hessian is shifted."""
    shifted_augmentation_weight: float = 10.0
    """The relative weight of A'A when the Hessian has to be shifted."""
    shifts: tuple[float, ...] = tuple(10.0**power for power in range(-8, 8))
    """The shifts that are tried, relative to the Hessian's norm."""
    max_squared_row: int = 200
    """A sparse row with more nonzeros is left out of A'A, which it would fill."""

    # Quadratic subproblems
    crossing_tolerance: float = 1e-11
    """A violation below this fraction of the step is ignored."""
    max_changes_per_constraint: int = 5
    """The limit on changes of the working set. Only rounding causes more."""
    damping_range: tuple[float, float] = (1e-10, 1e-2)
    """The limits on the relative Levenberg-Marquardt parameter of steps on the violation."""
    infeasibility_tolerance: float = 1e-5
    """A violation above this, with a relative gradient below it, is at a local minimum."""

    # The line search and the trust region. Lengths are relative to x.
    merit_noise: float = 1e-14
    """The relative rounding error of a merit function. Near a solution, good steps change it by less."""
    step_length_range: tuple[float, float] = (1e-15, 1.0)
    """The limits on a step's length. A merit function may be unbounded below (MW 5.4)."""
    reduction_range: tuple[float, float] = (0.02, 0.9)
    """The limits on the factor by which a rejected step is shortened."""
    max_trials: int = 40
    """The number of trial steps in a line search."""
    interpolation_points: int = 33
    """The interpolated merit function is minimised on a grid of this many points."""
    interpolation_refinements: int = 6
    """The grid is refined this often, which locates the minimum to 1e-7."""
    min_correction: float = 1e-12
    """A second-order correction below this fraction of the step is rounding error."""
    initial_radius: float = 0.5
    """The first radius of the trust region."""
    radius_range: tuple[float, float] = (1e-6, 1.0)
    """The limits on the radius."""
    radius_growth: float = 2.0
    """The next radius is this multiple of the last radius, or of the last shortened step."""
    stall_steps: int = 10
    """A run ends after this many consecutive steps below `stall_step_length`."""
    stall_step_length: float = 1e-13
    """See `stall_steps`."""

    # Both trajectory methods
    max_short_steps: int = 2
    """After this many consecutive short steps, the method takes its safeguard step."""
    short_step: float = 0.1
    """A step below this fraction of the first trial step is short."""
    parameter_factor: float = 10.0
    """The factor for changes of rho and r."""
    target_fraction: float = 0.1
    """The target on the trajectory is at most this fraction as far from a solution as the iterate."""

    # The penalty trajectory method
    active_distance: float = 1e-8
    """A constraint this near its boundary counts as violated (MW 5.1)."""
    min_target_distance: float = 1e-14
    """Any nearer to the constraints, and rounding would decide which of them are violated."""
    penalty_minimum_ratio: float = 0.01
    """A step below this fraction of the distance to the constraints starts at a penalty minimum."""
    max_scale_decrease: float = 0.5
    """A constraint's scale falls by at most this factor in a step, in case its gradient vanishes."""
    rho_range: tuple[float, float] = (1.0, 1e20)
    """The first and the largest penalty parameter."""

    # The barrier trajectory method
    decrease_fraction: float = 0.1
    """r includes this fraction of the predicted decrease along the constraints."""
    max_constraint_growth: float = 11.0
    """A step targets at most this multiple of an active constraint's value (beta + 1)."""
    barrier_minimum_ratio: float = 0.1
    """A step that predicts a decrease below this fraction of r starts at the barrier's minimum."""
    blocking_fraction: float = 0.5
    """A constraint that falls to this fraction in a shortened step is what shortened it."""
    boundary_fraction: float = 0.9
    """A step covers at most this fraction of the way to a linearised constraint."""
    min_r: float = 1e-3
    """Relative to f and the tolerance. A smaller r loses c to rounding, unless x is on the trajectory."""
    equation_tolerance: float = 1e-9
    """Phase I ends once the equations hold to this relative accuracy."""
    max_phase_one_steps: int = 300
    """The limit on phase I, which would never end if the equations leave no interior."""

    # The active-set and reduced-gradient methods
    active_tolerance: float = 1e-10
    """A point this near a constraint, relative to x, is on it."""
    parallel_tolerance: float = 1e-10
    """A step that approaches a constraint at a smaller relative rate is parallel to it."""
    release_fraction: float = 0.5
    """To avoid zigzags, constraints are dropped only once the reduced gradient is below this fraction of the
    most negative multiplier."""
    min_violation_decrease: float = 1e-13
    """The violation is stationary if no step removes this fraction of it."""
    restoration_contraction: float = 0.7
    """Restoration ends when a step fails to reduce the violation by this factor."""
    max_restoration_steps: int = 50
    """The limit on the steps of one restoration."""
    nearly_feasible: float = 0.01
    """A start this near its constraints, relative to x, is restored by the first step."""

    # SQP
    merit_margin: float = 1.5
    """The penalty weight is this multiple of the multipliers' norm, which makes the penalty exact."""
    inconsistent_fraction: float = 1e-3
    """The linearised constraints are inconsistent if the step leaves this fraction of the violation."""
    inconsistent_floor: float = 1e-9
    """A remaining violation below this is rounding error."""
    min_nonconvex_shift: float = 0.01
    """The minimum shift of a nonconvex Hessian, relative to the curvature at which a steepest-descent step
    just fills the trust region."""
    trust_region_shifts: tuple[float, ...] = (0.0, 0.01, 0.1, 1.0, 10.0)
    """The shifts, in the same units, that are tried on a step that leaves the trust region."""


SEQUENTIAL, PROJECTED = SequentialSettings(), ProjectedSettings()
