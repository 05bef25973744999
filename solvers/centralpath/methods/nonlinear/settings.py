"""The tuning constants of the barrier method. "WB" is Wächter and Biegler (2006), whose symbols are given."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BarrierSettings:
    # The starting point
    initial_mu: float = 0.1
    """The first barrier parameter."""
    bound_push: float = 1e-2
    """The relative distance of the start from its bounds (kappa_1)."""
    slack_push: float = 0.0
    """The absolute distance of the slacks from their bounds, where those are far enough apart."""
    initial_z: float = 1.0
    """The first bound multipliers. Far from the solution, small ones cause short steps."""
    max_initial_product: float = 10.0
    """The largest first product of gap and z, so that distant bounds do not inflate mu."""
    max_multiplier_estimate: float = 1e3
    """Larger least-squares multipliers are replaced by zero (lambda_max)."""
    estimate_dual_shift: float = 1e-11
    """Their regularisation. The Jacobian of a mesh of n points has singular values as small as 1 / n."""

    # The barrier problem
    bound_relaxation: float = 0.1
    """Inequalities are widened by this fraction of the tolerance, so that they have an interior."""
    max_relative_relaxation: float = 1e-6
    """That is at most this fraction of a row's slack at the start, which on a fine mesh is all its range."""
    min_start_slack: float = 1e-13
    """A smaller slack is taken to be rounding error."""
    slack_reset_fraction: float = 0.2
    """A slack takes its row's value if it then keeps this fraction of its distance from its bounds."""
    damping: float = 1e-5
    """The linear term that keeps a variable with one bound from drifting to infinity (kappa_d)."""
    multiplier_safeguard: float = 1e10
    """Each z stays within this factor of mu / gap, as the convergence proof needs (kappa_Sigma)."""
    max_unscaled_multiplier: float = 100.0
    """Once the mean multiplier exceeds this, errors are relative to it (s_max)."""

    # The monotone update of mu (WB 2.1)
    barrier_tolerance_factor: float = 10.0
    """A barrier problem is solved when its error is this multiple of mu (kappa_epsilon)."""
    decrement_fraction: float = 0.1
    """It is also solved when a full step predicts a change below this fraction of mu."""
    mu_factor: float = 0.2
    """The linear decrease of mu (kappa_mu)."""
    mu_power: float = 1.5
    """The superlinear decrease of mu (theta_mu)."""
    final_product: float = 0.1
    """The final target for each complementarity product, as a multiple of the tolerance."""
    final_product_sum: float = 10.0
    """The final target for the sum of the products, as a multiple of the tolerance."""
    max_mu_scale: float = 1e4
    """Both targets scale with the objective only up to this size, since mu perturbs the dual residual."""

    # The adaptive update of mu
    adaptive: bool = True
    """Whether to choose mu by Mehrotra's probing while that makes progress."""
    progress_margin: float = 1e-5
    """An iterate must improve on the earlier ones by this fraction of its error."""
    monotone_restart_fraction: float = 0.8
    """The monotone rule takes over at this fraction of the mean product."""
    min_sigma: float = 1e-4
    """The smallest ratio of mu to the mean product. The probe uses only linear models."""
    max_sigma: float = 8.0
    """The largest ratio of mu to the mean product."""
    max_raised_product_sum: float = 0.02
    """At a feasible point, mu rises only until the sum of the products is this fraction of the objective."""
    min_sigma_when_shifted: float = 0.8
    """With a shifted Hessian the solution may be distant, and a small mu would hold x at its bounds."""

    # Raising a barrier parameter that has fallen too early
    jammed_steps: int = 10
    """It is raised after this many consecutive steps that a bound limits to `jammed_step`."""
    jammed_step: float = 0.1
    """See `jammed_steps`."""
    jammed_error: float = 1e-2
    """Those steps count only while the dual error is above this."""
    jammed_mu_factor: float = 1e4
    """The factor, within the limit of `max_raised_product_sum`."""

    # The Newton system
    boundary_fraction: float = 0.99
    """The fraction-to-the-boundary parameter tau is this, or 1 - mu if that is larger (tau_min)."""
    max_boundary_fraction: float = 1 - 1e-12
    """The upper limit on tau."""
    dual_shift: float = 1e-8
    """Dependent rows are regularised by this times the fourth root of mu (delta_c, WB 3.1)."""
    residual_fraction: float = 1e-4
    """A linear solve may leave this fraction of the residuals that the step removes."""
    tolerance_fraction: float = 1e-3
    """A linear solve may always leave this fraction of the tolerance."""
    max_stable_shift: float = 1e6
    """After a larger Hessian shift, the multipliers and the inertia correction may be reset."""
    inflation_fraction: float = 0.1
    """They are if the least-squares multipliers are below this fraction of the current ones."""
    shift_after_failure: float = 1e-4
    """The minimum Hessian shift after a line search fails at a feasible point, before the growth below."""
    shift_after_failure_growth: float = 100.0
    """That shift is multiplied by this for each consecutive failure."""
    flat_change: float = 1e-7
    """A step is flat if it predicts a smaller relative change in the objective, from a feasible point."""
    flat_period: int = 15
    """Of this many consecutive flat steps, the last `damped_steps` have a shifted Hessian. The others must
    be enough to start the watchdog."""
    damped_steps: int = 3
    """See `flat_period`."""
    flat_shift_factor: float = 100.0
    """That shift is this multiple of the dual residual, divided by the size of x."""

    # The line search
    max_corrections: int = 4
    """The number of second-order corrections (p_max)."""
    tiny_step: float = 1e-14
    """A step this small relative to x only changes its rounding, so it is taken without a test."""
    objective_noise: float = 1e-10
    """A smaller relative change in the objective may be cancellation error."""
    filter_reset_trigger: int = 5
    """The filter is emptied after its old entries alone have shortened this many consecutive steps."""
    max_filter_resets: int = 5
    """The number of times that the filter may be emptied for that reason."""
    watchdog_trigger: int = 10
    """The watchdog starts after this many consecutive shortened steps."""
    watchdog_steps: int = 3
    """The number of full steps that the watchdog may take."""

    # Steps along negative curvature
    curvature_trigger: int = 3
    """One is tried after this many consecutive slow steps, and after twice as many each time that fails."""
    curvature_slow_step: float = 0.05
    """A step is slow if the Hessian was shifted and it changes x by less than this fraction."""
    curvature_max_error: float = 1e-3
    """Steps that have a larger violation to remove are not slow."""
    lanczos_steps: int = 12
    """The number of linear solves that the search for the direction may take."""
    curvature_radius: float = 0.5
    """The first trial step, relative to x."""
    curvature_backtrack: float = 0.25
    """A rejected step is multiplied by this."""
    curvature_trials: int = 5
    """The number of trial steps."""
    saddle_curvature: float = 1e-8
    """At a solution, negative curvature below this fraction of a variable's own is attributed to rounding."""
    saddle_trials: int = 40
    """The number of trial steps from a saddle point, which gives no hint of the right length."""
    saddle_unit_fraction: float = 1e-8
    """There, the objective's unit counts for only this fraction in `objective_noise`."""
    curvature_gain_fraction: float = 0.1
    """A step must achieve this fraction of the decrease that the curvature predicts."""
    curvature_max_residual: float = 1e-2
    """A step may violate no scaled row by more than this."""

    # Entering and leaving feasibility restoration
    restoration_reduction: float = 0.9
    """Restoration ends once the violation has fallen to this fraction (kappa_resto)."""
    short_step_window: int = 10
    """Restoration also starts if this many step lengths add up to less than `short_step_sum`."""
    short_step_sum: float = 0.5
    """See `short_step_window`."""
    short_step_reduction: float = 0.1
    """After short steps, restoration continues to this fraction, or they would recur."""
    short_step_restoration_steps: int = 25
    """After short steps, restoration has at most this many iterations."""

    # Within feasibility restoration
    restoration_mu_fraction: float = 1e-3
    """The first mu is this fraction of the violation, so that the barrier does not dominate."""
    restoration_proximity: float = 0.03
    """The Hessian is shifted by this times sqrt(mu), which keeps x near its entry point."""
    restoration_tolerance: float = 1e-8
    """The violation is at a minimum once its gradient and mu are this small."""
    restoration_stall_steps: int = 15
    """Restoration has stalled after this many consecutive steps without a decrease."""
    restoration_stall_decrease: float = 1e-7
    """A smaller relative decrease of the squared violation counts as none."""
    restoration_centrality: float = 0.1
    """mu is reduced when a step predicts a decrease below this fraction of mu for each bound."""
    max_restored_z: float = 1e3
    """The largest bound multiplier on return to the main problem."""

    # Termination
    stall_iterations: int = 25
    """A nearly optimal run ends after this many iterations that do not halve its error."""
    objective_progress: float = 1e-7
    """Reducing the objective by this fraction also counts as progress."""
    pivoting_trigger: int = 2
    """After this many such iterations, shifts may be due to rounding, so the factorisation pivots."""
    max_check_interval: int = 4
    """A check costs several iterations, so after repeated rejections they are up to this far apart."""
    max_failures: int = 6
    """A run ends after this many consecutive tiny steps or failed line searches."""
    tightening: float = 0.01
    """When the verifier rejects a converged point, the targets that it missed are multiplied by this."""
    max_mu_reduction: float = 1e6
    """The final mu is reduced in proportion to the verifier's error, but by at most this factor at once."""
    max_tightenings: int = 5
    """The number of times that each target may be reduced."""
    polish_steps: int = 2
    """The number of steps after convergence. More would be spent on rounding error."""
    polish_product_sum: float = 0.5
    """Their target for the sum of the products, as a multiple of the tolerance."""
