"""A discretised nonlinear optimal control problem."""

from centralpath.generators.arguments import check_sizes
from centralpath.model.expression import Expression
from centralpath.model.modelling import Model
from centralpath.model.nonlinear import NonlinearProgram

MAX_CONTROL_STEPS = 500_000  # each step expands to about sixty entries
HORIZON = 10.0
MIN_VELOCITY = -0.25


def optimal_control(steps: int) -> NonlinearProgram:
    """Generate the optimal control of a Van der Pol oscillator, with bounds on the force and the velocity.

    Minimise the integral of `p^2 + v^2 + u^2` over ten seconds, where `p' = v`, `v' = (1 - p^2) v - p + u`,
    `p(0) = 1`, `v(0) = 0`, `|u| <= 1` and `v >= -0.25`. The problem is discretised by the trapezoidal rule.

    Args:
        steps: The number of time steps.

    Returns:
        A problem with `3 (steps + 1)` variables (all `p`, then all `v`, then all `u`) and `2 steps + 2`
        equations. Its starting point is zero.

    Raises:
        InputError: If `steps` is not an integer from 1 to 500,000.

    Example:
        >>> from centralpath import solve
        >>> from centralpath.generators import optimal_control
        >>> problem = optimal_control(steps=50)
        >>> len(problem.start), str(solve(problem).status)
        (153, 'optimal')
    """
    check_sizes(MAX_CONTROL_STEPS, steps=steps)
    model = Model(f"optimal_control_{steps}")
    position = model.variables(steps + 1)
    velocity = model.variables(steps + 1, lower=MIN_VELOCITY)
    force = model.variables(steps + 1, lower=-1, upper=1)

    def integrals(rate: Expression) -> Expression:
        return HORIZON / steps / 2 * (rate[1:] + rate[:-1])

    acceleration = (1 - position**2) * velocity - position + force
    for state, rate, initial in ((position, velocity, 1.0), (velocity, acceleration, 0.0)):
        model.constrain(state[0] == initial)
        model.constrain(state[1:] - state[:-1] == integrals(rate))
    model.minimize(integrals(position**2 + velocity**2 + force**2).sum())
    return model.problem()
