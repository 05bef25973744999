"""A discretised nonlinear optimal control problem."""

from centralpath.generators.arguments import seeded
from centralpath.model.expression import Expression
from centralpath.model.modelling import Model
from centralpath.model.nonlinear import NonlinearProgram

MAX_STEPS = 500_000  # each step expands to about sixty entries
HORIZON = 10.0
LOWEST_VELOCITY = -0.25


def optimal_control(steps: int) -> NonlinearProgram:
    """Bring a Van der Pol oscillator towards rest, with limits on the force and on the velocity.

    Minimise the integral of `p^2 + v^2 + u^2` over ten seconds, where `p' = v`, `v' = (1 - p^2) v - p + u`,
    `p(0) = 1`, `v(0) = 0`, `|u| <= 1` and `v >= -0.25`. The trapezoidal rule gives `3 (steps + 1)` variables
    (all p, all v, all u) and `2 steps + 2` equations. The start is zero.
    """
    seeded(0, MAX_STEPS, steps=steps)  # only for its checks: nothing here is random
    model = Model(f"optimal_control_{steps}")
    position = model.variables(steps + 1)
    velocity = model.variables(steps + 1, lower=LOWEST_VELOCITY)
    force = model.variables(steps + 1, lower=-1, upper=1)

    def integrals(rate: Expression) -> Expression:
        return HORIZON / steps / 2 * (rate[1:] + rate[:-1])

    acceleration = (1 - position**2) * velocity - position + force
    for state, rate, initial in ((position, velocity, 1.0), (velocity, acceleration, 0.0)):
        model.constrain(state[0] == initial)
        model.constrain(state[1:] - state[:-1] == integrals(rate))
    model.minimize(integrals(position**2 + velocity**2 + force**2).sum())
    return model.problem()
