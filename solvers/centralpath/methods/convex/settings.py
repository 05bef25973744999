"""The tuning constants of the primal-dual method for linear and convex quadratic programs."""

from dataclasses import dataclass

from centralpath.linalg.factorization import PivotRule


@dataclass(frozen=True)
class RegularizationLimits:
    """The relative ranges of the primal and dual regularisation, and the rule for small pivots."""

    rho: tuple[float, float]
    delta: tuple[float, float]
    pivots: PivotRule
    min_free_rho: float = 1e-10  # for a free column, which has no barrier term on the diagonal


@dataclass(frozen=True)
class ConvexSettings:
    # Termination
    max_iterations: int = 300
    """The iteration limit of one attempt."""
    stall_iterations: int = 10
    """An attempt ends after this many iterations without progress."""
    stall_reduction: float = 0.7
    """An iteration makes progress if some error falls below this fraction of its best value."""
    near_residual: float = 1e-6
    """A point is nearly optimal if its relative residuals are below this, and its gap is below `near_gap`."""
    near_gap: float = 1e-2
    """Large multipliers magnify the residuals in the gap, so it may be much larger than they are."""
    pivoting_trigger: int = 3
    """After this many iterations without progress at a nearly optimal point, the factorisation pivots."""
    explained_gap_fraction: float = 0.5
    """It does not pivot for that reason while complementarity is more than this fraction of a large gap."""
    converged_residual: float = 1e-4
    """Reducing a residual that is below this fraction of the tolerance is not progress."""
    min_gap_fraction: float = 0.01
    """Complementarity is reduced to this fraction of the tolerance. Less only harms the conditioning."""
    min_size_fraction: float = 1e-4
    """The iterate's norms may tend to zero, so they count as at least this fraction of the start's."""
    min_objective_fraction: float = 0.1
    """The gap is relative to at most the objective left after presolve and the shift, divided by this."""
    divergence_fraction: float = 1e-4
    """The iterate is tested as a certificate once the problem's data is this small relative to it."""
    distant_fraction: float = 1e-7
    """A solution is not trusted to be feasible if the bounds are this small relative to it."""
    mu_growth: float = 100.0
    """Once mu has grown by this factor, that test no longer needs one objective to dominate the other."""
    inconsistent_steps: int = 3
    """An attempt ends after this many steps with diverging multipliers that lower mu but not the residual."""

    # Starting points
    start_shift_factor: float = 1.2
    """Mehrotra's first shift is this multiple of the most negative entry."""
    start_product_fraction: float = 0.3
    """Mehrotra's second shift adds this fraction of the mean product."""
    min_start_shift: float = 1e-3
    """The minimum relative shift, since the least-squares point may lie on its bounds."""
    large_slack_factor: float = 1e3
    """A slack this many times the norm of the point stands for no bound, and does not set the scale."""
    large_slack_fraction: float = 0.1
    """Large slacks do set the scale if they are more than this fraction of all slacks."""
    warm_mu_factor: float = 1e-3
    """A warm start's mu is this multiple of its relative residual."""
    min_warm_residual: float = 1e-6
    """That residual counts as at least this."""

    # Enlarging multipliers that started far too small
    enlargement_growth: float = 8.0
    """They are enlarged once their norm has grown by this factor, and the steps are short."""
    enlargement_window: int = 3
    """The steps are short if the mean of this many is below `enlargement_max_step`."""
    enlargement_max_step: float = 0.35
    """See `enlargement_window`."""
    enlargement_gap_fraction: float = 0.5
    """The residuals must also be holding the gap below this fraction of the complementarity."""
    enlargement_min_mu: float = 1e-2
    """Once mu has fallen to this fraction, and unless it is rising again, enlarging would undo progress."""
    enlargement_min_gap: float = 1e-3
    """At an infeasible point it is early while the complementarity is this fraction of the objective."""
    enlargement_factor: float = 30.0
    """The bound multipliers are multiplied by this."""
    max_enlargements: int = 2
    """The number of times that this may happen. They grow without limit if the problem is infeasible."""

    # Gondzio's centrality correctors
    corrector_cost_ratios: tuple[float, ...] = (0.5, 3, 8, 20)
    """One more corrector is allowed at each of these ratios of a factorisation's cost to a solve's."""
    corrector_step_increase: float = 0.35
    """A corrector targets a step that is this much longer."""
    corrector_product_range: tuple[float, float] = (0.2, 5.0)
    """It moves the products at that step to within these multiples of mu."""
    corrector_max_step: float = 0.9
    """A step this long needs no corrector."""
    corrector_min_gain: float = 0.035
    """Correcting stops when the primal and dual step lengths together gain less than this."""

    # Conjugate gradients for the first directions
    min_cg_budget: int = 150
    """They are tried if the budget, the iterations that cost as much as a factorisation, is this large."""
    cg_budget_fraction: float = 0.6
    """They are given up after a step that needed this fraction of the budget, since each needs more."""
    cg_residual_fraction: float = 0.04
    """A direction may leave this fraction of the first primal residual, reduced in proportion to mu."""
    cg_start_reduction: float = 1e-3
    """The least-squares problems of the start reduce their residuals by this factor."""

    # Mehrotra's step length rule
    blocking_product_fraction: float = 0.05
    """The blocking variable keeps this fraction of the mean product."""
    boundary_fraction_range: tuple[float, float] = (0.9, 0.999999)
    """The limits on the step, as a fraction of the step to the boundary."""
    residual_lead: float = 0.05
    """Once the dual residual has fallen this much faster than mu, the residuals are reduced only as fast as
    mu. Otherwise variables without cost, such as the two halves of a free variable, grow until accuracy is
    lost."""

    # The homogeneous embedding
    homogeneous_boundary_fraction: float = 0.98
    """The step as a fraction of the step to the boundary. This is a fallback, so it is cautious."""
    min_full_corrector_step: float = 0.1
    """After a shorter affine step, the second-order term is scaled down."""

    # Path following
    short_step_delta: float = 0.4
    """With `sigma = 1 - delta / sqrt(n)`, full steps keep `norm(products - mu) <= 0.4 mu`."""
    long_step_gamma: float = 1e-3
    """In the wide neighbourhood, every product is at least this fraction of mu."""
    long_step_sigma_range: tuple[float, float] = (0.1, 0.5)
    """The limits on sigma, which is larger after a short step."""
    long_step_backtrack: float = 0.95
    """The step is multiplied by this until it ends in the neighbourhood."""
    long_step_min_step: float = 1e-8
    """Backtracking stops at this step."""
    long_step_iteration_factor: int = 3
    """The long-step method gets this multiple of `max_iterations` and `stall_iterations`."""

    # The accuracy of a Newton direction. Its residual may be as large as the largest of the first four.
    residual_fraction: float = 0.01
    """This fraction of the residual that the step removes."""
    slack_fraction: float = 0.1
    """This fraction of the small slacks and multipliers, up to `max_relative_error`."""
    tolerance_fraction: float = 0.01
    """This fraction of the error that the solution may have."""
    iterate_rounding: float = 1e-15
    """This fraction of the iterate, which is its rounding error."""
    max_relative_error: float = 1e-6
    """The limit on the second allowance, relative to the large slacks and multipliers."""
    tightening: float = 0.01
    """The last three allowances are multiplied by this each time that more accuracy is requested."""
    min_accuracy_factor: float = 1e-4
    """The limit on the product of those factors."""

    # Iterative refinement
    max_refinements: int = 8
    """Refinement that needs more steps is not converging."""
    failed_residual_fraction: float = 0.3
    """A solve has failed if it leaves this fraction of the residual that the step should remove."""
    tolerable_error_fraction: float = 0.1
    """An error below this fraction of the tolerance is never worth another factorisation."""
    max_failures: int = 3
    """This many failures are met with more regularisation. After that, the factorisation pivots."""

    # Regularisation
    regularization_fraction: float = 0.1
    """Regularisation may cause this fraction of the allowed residual."""
    max_rho_over_diagonal: float = 1e-10
    """Where Q has a diagonal entry, rho only has to cover Q's singularity, so it is at most this fraction."""
    regularization_growth: float = 100.0
    """After a failed solve, the regularisation is multiplied by this."""
    max_regularization_growth: float = 1e4
    """The limit on the product of those factors."""
    regularization_decay: float = 10.0
    """After a successful solve, that product is divided by this, down to 1."""
    min_free_rho_fraction: float = 1e-3
    """Where refinement cannot remove its effect, `min_free_rho` is lowered, to at least this fraction."""
    definite: RegularizationLimits = RegularizationLimits(
        (1e-14, 1e-10),
        (1e-16, 1e-14),
        PivotRule(floor=1e-15, replacement=1e10, enforce_signs=True, inflation=2e-15),
    )
    """For Cholesky, which is stable as it is. Inflating the diagonal by a few roundings keeps the pivots of
    nearly dependent rows above their error. A pivot that is still lost is made huge, which drops its row."""
    quasidefinite: RegularizationLimits = RegularizationLimits(
        (1e-12, 1e-8), (1e-14, 1e-8), PivotRule(floor=1e-15, replacement=1e-13, enforce_signs=True)
    )
    """For pivots of both signs, where small ones cause element growth. A lost pivot is set just above its
    rounding error."""
    bordered: RegularizationLimits = RegularizationLimits(
        quasidefinite.rho,
        quasidefinite.delta,
        PivotRule(floor=1e-15, replacement=1e-13, enforce_signs=True, inflation=2e-15),
    )
    """The same for a linear program, with inflation. That would hide the rays of a singular Q."""
    pivoted: RegularizationLimits = RegularizationLimits(
        (1e-20, 1e-12), (1e-14, 1e-12), PivotRule(floor=0.0, replacement=0.0, enforce_signs=False), 0.0
    )
    """For the pivoting factorisation, which only needs the matrix to be nonsingular."""


CONVEX = ConvexSettings()
