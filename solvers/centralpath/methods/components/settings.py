"""The tuning constants of the shared components. "WB" is Wächter and Biegler (2006)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ComponentSettings:
    # Scaling (WB 3.8)
    max_gradient: float = 100.0
    """Each function is scaled down until its gradient at the start is at most this."""
    min_scale: float = 1e-8
    """The smallest scale factor. The slope at a distant start says little about that at the solution."""
    min_gradient: float = 1e-3
    """A function whose changes are all smaller than this is scaled up, until they are about 1."""
    ordinary_magnitudes: tuple[float, float] = (1e-3, 1e4)
    """A variable is scaled only if its magnitude is outside this range, and shifted only if it is above."""
    min_extreme_fraction: float = 0.1
    """If at least this fraction of the variables is outside that range, all of them are scaled."""

    # Starting points
    start_radii: tuple[float, ...] = (1e-3, 1e-2, 0.1, 0.5, 1.0, 2.0, 10.0, 100.0)
    """Where a function is undefined, points at these relative distances are tried in turn."""
    trials_per_radius: int = 6
    """The number of random points at each distance."""

    # Line search
    armijo_fraction: float = 1e-4
    """A step must achieve this fraction of the predicted decrease."""
    backtrack_factor: float = 0.5
    """A rejected step is multiplied by this."""
    correction_reduction: float = 0.99
    """Second-order corrections continue while each reduces the violation by this factor (kappa_soc)."""

    # Filter (WB 2.3), where theta is the constraint violation and phi is the objective
    filter_armijo_fraction: float = 1e-8
    """The Armijo fraction for f-type steps (eta_phi)."""
    theta_margin: float = 1e-5
    """The relative decrease in theta that counts as progress (gamma_theta)."""
    phi_margin: float = 1e-8
    """The decrease in phi, relative to theta, that counts as progress (gamma_phi)."""
    slope_power: float = 2.3
    """The exponent of the slope in the switching condition (s_phi)."""
    theta_power: float = 1.1
    """The exponent of theta in the switching condition (s_theta)."""
    min_step_safety: float = 0.05
    """The safety factor on the minimum step (gamma_alpha)."""
    theta_max_factor: float = 1e4
    """No point may exceed this multiple of the first violation, or of 1 (theta_max)."""
    theta_min_factor: float = 1e-4
    """Steps can be f-type only below this multiple of the first violation, or of 1 (theta_min)."""

    # Inertia correction (WB algorithm IC), where a shift is a multiple of the identity added to the Hessian
    first_shift: float = 1e-4
    """The first shift that is ever tried."""
    min_shift: float = 1e-20
    """The lower limit on later shifts."""
    max_shift: float = 1e40
    """A larger shift is a breakdown."""
    first_shift_growth: float = 100.0
    """The growth of a failed shift, until one has succeeded."""
    shift_growth: float = 8.0
    """The growth of a failed shift after that."""
    shift_decay: float = 1 / 3
    """The next search starts from this fraction of the last shift."""

    # Hessian models
    lbfgs_memory: int = 12
    """The number of stored pairs. Each costs two linear solves in every iteration."""
    lbfgs_diagonal_range: tuple[float, float] = (1e-8, 1e8)
    """The limits on the curvature that is assumed outside the span of the pairs."""
    powell_damping: float = 0.2
    """A BFGS update keeps this fraction of the model's curvature along its step."""
    min_secant_step: float = 1e-13
    """Over a step shorter than this, relative to x, the change in the gradient is mostly rounding."""
    difference_steps: tuple[float, ...] = (1.5e-8, -1.5e-8, 1e-10, -1e-10, 1e-12, -1e-12)
    """The relative finite-difference steps. The later ones are for staying in the domain."""
    difference_span_tolerance: float = 1e-6
    """A direction this close to the span of the earlier ones needs no gradient of its own."""

    # Termination
    nearly_optimal: float = 1e-5
    """Points with a smaller error are nearly optimal, and are ranked by their error alone."""
    diverging_iterate: float = 1e20
    """A larger iterate has diverged, since bounds of this size mean infinity."""
    max_classical_iterations: int = 3000
    """The iteration limit of the classical methods, unless the caller sets one."""


COMPONENTS = ComponentSettings()
