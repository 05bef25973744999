"""Feasibility restoration: Newton's method on the sum of the squared residuals, within the bounds.

It minimises `c'c / (2 softness) - mu * sum(log gap)`. That has the KKT pattern of the main problem, with
`-softness` on the rows' diagonal, and no constraints: so dependent rows do no harm, and a descent step
always exists until the infeasibility is at a local minimum.
"""

import math

import numpy as np

from centralpath.methods.components.acceptance import armijo
from centralpath.methods.nonlinear._iterate import Direction, Point
from centralpath.methods.nonlinear.barrier_update import SOLVED_WITHIN, next_mu
from centralpath.methods.nonlinear.line_search import BACKTRACK, TINY_STEP
from centralpath.methods.nonlinear.newton import Newton

# The barrier starts at this share of the infeasibility, so that it steers but does not resist.
BARRIER_SHARE = 1e-3
# Steps are damped by this times the root of mu, which keeps the point near where the main method left it.
PROXIMITY = 0.03
# The infeasibility is at a minimum when its gradient, and mu beside the residuals, are this small.
STATIONARY = 1e-8
# Or when this many steps in a row each remove less than this share of it.
IDLE_STEPS, IDLE_SHARE = 15, 1e-7
# Before that, mu falls when a step promises less than this share of mu for each bound.
CENTRED = 0.1
# A bound that restoration has come very near gets no larger multiplier than this on the way out.
LARGEST_Z = 1e3
# Armijo's customary share.
SUFFICIENT_DECREASE = 1e-4


class Restoration:
    """A context in which the iterate's multipliers belong to the problem above."""

    def __init__(self, newton: Newton, d: Direction, mu: float) -> None:
        self._newton, self._it, self._d = newton, newton.iterate, d
        self._outer_mu = mu
        self.mu = BARRIER_SHARE * min(max(mu, self._it.point.largest_residual), 1 / BARRIER_SHARE)
        self._idle, self._stuck = 0, False

    def __enter__(self) -> "Restoration":
        it = self._it
        it.weight, it.softness = 0.0, it.point.largest_residual
        np.divide(self.mu, it.point.gap, out=it.z)
        self._outer_share, it.reset_share = it.reset_share, 1.0
        return self

    def __exit__(self, *exception: object) -> None:
        it = self._it
        it.weight, it.softness = 1.0, 0.0
        it.y[:] = 0
        it.reset_share = self._outer_share
        np.minimum(self._outer_mu / it.point.gap, LARGEST_Z, out=it.z)

    def step(self) -> float | None:
        """Take a step and return its length, or None where the infeasibility is at a local minimum."""
        it, d, newton = self._it, self._d, self._newton
        if it.point.largest_residual == 0:
            return None
        it.softness = min(it.softness, it.point.largest_residual)
        np.divide(it.point.c, it.softness, out=it.y)
        it.measure()
        least_mu = STATIONARY * min(it.softness, 1.0)
        solved = self._stuck or it.centring_error(self.mu) <= max(SOLVED_WITHIN * self.mu, STATIONARY)
        if solved:
            if self.mu <= least_mu:
                return None
            self.mu, self._idle = max(next_mu(self.mu), least_mu), 0
        newton.linearise()
        newton.factor(self.mu, PROXIMITY * math.sqrt(self.mu) / max(1.0, it.largest_x) ** 2)
        newton.direction(d, self.mu, it.point.c)

        merit, squares, step = self._merit(it.point), it.point.squares, d.primal_limit
        while step * d.relative_size > TINY_STEP:
            if (
                newton.try_step(d, step)
                and armijo(merit, self._merit(it.trial), step * d.slope, SUFFICIENT_DECREASE)
                and newton.take_trial()
            ):
                it.move_multipliers(d, 0.0, d.dual_limit, self.mu)
                self._idle = self._idle + 1 if it.point.squares > (1 - IDLE_SHARE) * squares else 0
                centred = self.mu > least_mu and -d.slope < CENTRED * self.mu * it.bounds
                self._stuck = centred or self._idle >= IDLE_STEPS
                return step
            step *= BACKTRACK
        self._stuck = True
        return 0.0

    def _merit(self, point: Point) -> float:
        return point.squares / (2 * self._it.softness) + self.mu * point.barrier
