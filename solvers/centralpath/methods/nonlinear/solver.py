"""The main loop: Waechter and Biegler (2006), "On the implementation of an interior-point filter line-search
algorithm for large-scale nonlinear programming". `_iterate` defines the symbols.
"""

import math
from collections import deque
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from centralpath.methods.components.problem import ScaledProblem
from centralpath.methods.components.start import pushed_inside
from centralpath.methods.nonlinear._iterate import Direction, Iterate
from centralpath.methods.nonlinear.barrier_update import AdaptiveUpdate, MonotoneUpdate
from centralpath.methods.nonlinear.line_search import FilterLineSearch
from centralpath.methods.nonlinear.newton import Breakdown, Newton
from centralpath.methods.nonlinear.restoration import Restoration
from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.smooth import Estimate

# Inequalities are widened by this share of the tolerance, so that there is room between rows that meet.
RELAXATION_SHARE = 0.1
# The caller's bounds end at this size too, so no iterate beyond it can mean anything.
DIVERGED = 1e20
# Restoration ends once it has left this share of the infeasibility, at a point that the filter admits.
RESTORED_SHARE = 0.9
# Below this error a point is ranked by its error alone, and is worth checking once progress slows.
NEARLY_OPTIMAL = 1e-5
# A run that is nearly optimal ends after this many iterations that fail to halve its error.
PATIENCE = 25
# After this many, a need for shifts is doubted: in a fixed order, rounding can pass for negative curvature.
DOUBT = 2
# Any run ends after this many tiny steps or failed searches in a row.
MOST_FAILURES = 6
# After a failed search at a feasible point, the Hessian is shifted by at least this, and more each time.
CAUTIOUS_SHIFT, CAUTION_GROWTH = 1e-4, 100.0
# A shift enters the next multipliers, and they the next Hessian. Past this shift that loop is cut.
RUNAWAY_SHIFT = 1e6
# Each z starts at 1, but its product with the gap at no more than this: far bounds must not inflate mu.
FIRST_PRODUCT = 10.0
# Steps that cover less than this share of a Newton step in this many iterations are jammed.
JAMMED_LENGTH, JAMMED_STEPS = 0.1, 10
# Restoration then goes on to this share of the infeasibility, or the steps would only jam again.
UNJAMMED_SHARE, UNJAMMING_STEPS = 0.1, 25
# Steps converge fast at an accepted point, so more than this many would be wasted on rounding.
SHARPENING_STEPS = 2


class Strategy(NamedTuple):
    adaptive: bool = True
    mu: float = 0.1
    push: float = 1e-2  # how far inside its bounds the start is, relative to their size
    reset_share: float = 0.2  # see `Iterate.assess_trial`; at 1 a slack only ever moves away from its bounds
    slack_room: float = 0.0  # slacks start this far inside their bounds, if there is the room
    z_scale: float = 1.0  # of the first z; a start far from the solution jams if they are too small


class Ending(Enum):
    ACCEPTED = auto()
    STALLED = auto()
    INFEASIBLE = auto()
    DIVERGED = auto()
    BROKE_DOWN = auto()
    EXHAUSTED = auto()


class BarrierMethod:
    """One run from one start, which must be inside the bounds and where the functions are defined."""

    def __init__(
        self, problem: ScaledProblem, x: Floats, strategy: Strategy, options: Options, monitor: Monitor
    ) -> None:
        self._problem, self._tolerance, self._monitor = problem, options.tolerance, monitor
        lower, upper = _relaxed_bounds(problem, RELAXATION_SHARE * options.tolerance)
        self._it = it = Iterate(problem, lower, upper)
        it.trial.x[:] = x
        objective = problem.values(x, it.trial.g)
        it.trial.v[it.n :] = _first_slacks(it.trial.g, lower[it.n :], upper[it.n :], strategy)
        it.assess_trial(objective)
        it.reset_share = strategy.reset_share
        self.newton = Newton(problem, it, options, monitor)
        self.newton.take_trial()
        it.z[:] = strategy.z_scale * np.minimum(FIRST_PRODUCT / it.point.gap, 1.0)
        self._search, self._d = FilterLineSearch(self.newton), Direction(it)
        update = AdaptiveUpdate if strategy.adaptive and it.bounds else MonotoneUpdate
        self._update = update(self.newton, strategy.mu, options.tolerance)
        self._has_multipliers = False
        self._best: tuple[Floats, Floats, Floats] = x.copy(), it.y.copy(), it.z.copy()
        self._best_rank = (math.inf, math.inf, math.inf)
        self._failures = self._iterations = 0
        self._step = 0.0
        self._recent_steps: deque[float] = deque(maxlen=JAMMED_STEPS)

    def set_multipliers(self, y: Floats, z: Floats) -> None:
        """A warm start, in the terms of `ScaledProblem.reduce`."""
        it = self._it
        it.y[:] = y
        np.maximum(it.sign * np.concatenate([z, -y])[it.node], self._update.mu / it.point.gap, out=it.z)
        self._has_multipliers = True

    def current(self) -> Estimate:
        it = self._it
        return self._problem.restore(it.point.x, it.y, it.bound_forces()[: it.n])

    def best(self) -> Estimate:
        x, y, z = self._best
        it = self._it
        return self._problem.restore(x, y, np.bincount(it.node, it.sign * z, it.n)[: it.n].astype(float))

    def may_be_at_saddle(self) -> bool:
        unseen = self._iterations == 0 or self.newton.inertia.shift > 0
        return unseen and self.newton.is_at_saddle()

    def run(self, accept: Callable[[Estimate], bool], most_iterations: int) -> Ending:
        """Iterate until `accept` takes a point, or nothing more can be done. May raise `Stopped`."""
        it, self._most_iterations = self._it, most_iterations
        if not self._has_multipliers:
            self.newton.estimate_multipliers(self._d)
        record, waited = math.inf, 0
        while True:
            it.measure()
            error = max(it.primal_error, it.dual_error, it.gap_error)
            self._report(self._update.mu)
            self._remember(error)
            record, waited = (error, 0) if error < record / 2 else (record, waited + 1)
            if error <= (NEARLY_OPTIMAL if waited else self._tolerance) and accept(self.current()):
                return Ending.ACCEPTED
            if error <= NEARLY_OPTIMAL and waited >= DOUBT and self.newton.inertia.shift > 0:
                self.newton.system.pivot_for(PATIENCE)
            if it.largest_x > DIVERGED or (
                it.point.objective < -DIVERGED * self._problem.objective_scale and it.primal_error < 1
            ):
                return Ending.DIVERGED
            if self._failures >= MOST_FAILURES or (error <= NEARLY_OPTIMAL and waited >= PATIENCE):
                return Ending.STALLED
            if self._iterations >= most_iterations:
                return Ending.EXHAUSTED
            try:
                if (ending := self._iterate()) is not None:
                    return ending
            except Breakdown:
                if not self._search.is_on_trust:
                    return Ending.BROKE_DOWN
                self._search.abandon_trust()

    def sharpen(self, offer: Callable[[Estimate], None]) -> None:
        """Go on from an accepted point while its products add up to more than the tolerance.

        Their sum is about the error in the objective. `offer` gets each point that lowers it.
        """
        it = self._it
        self._update.aim_at_sum()
        for _ in range(SHARPENING_STEPS):
            before, size = it.mean_product, self._problem.objective_scale + abs(it.point.objective)
            if before * it.bounds <= self._tolerance * size:
                return
            self._most_iterations = self._iterations + 1
            try:
                if self._iterate() is not None:
                    return
            except Breakdown:
                return
            it.measure()
            self._report(self._update.mu)
            if it.mean_product < before:
                offer(self.current())

    def _iterate(self) -> Ending | None:
        it, d, newton, search, update = self._it, self._d, self.newton, self._search, self._update
        self._begin_iteration()
        cautious = self._failures and not search.was_tiny
        if it.m and newton.inertia.shift > RUNAWAY_SHIFT and not search.is_on_trust:
            newton.estimate_multipliers(d)
            newton.inertia.forget()
        newton.linearise()
        newton.factor(update.mu, CAUTIOUS_SHIFT * CAUTION_GROWTH**self._failures if cautious else 0.0)
        if search.is_on_trust:
            newton.direction(d, update.mu, it.point.c)
        else:
            mu = update.mu
            update.direction(d, search.was_tiny)
            if update.mu != mu:
                search.reset()
                self._failures *= not search.was_tiny
        step = search.search(d, update.mu)
        self._step = step or 0.0
        if step is not None:
            self._failures = self._failures + 1 if search.was_tiny else 0
            return self._unjam() if step and not search.is_on_trust else None
        update.restart()
        if it.primal_error > self._tolerance:
            return self._restore(RESTORED_SHARE, self._most_iterations)
        self._failures += 1
        search.reset()
        return None

    def _unjam(self) -> Ending | None:
        """Short steps can pass the filter for ever, while the point is pressed against its bounds."""
        steps = self._recent_steps
        steps.append(self._step)
        if (
            len(steps) < JAMMED_STEPS
            or sum(steps) >= JAMMED_LENGTH
            or self._it.primal_error <= NEARLY_OPTIMAL
        ):
            return None
        return self._restore(UNJAMMED_SHARE, min(self._iterations + UNJAMMING_STEPS, self._most_iterations))

    def _restore(self, share: float, last_iteration: int) -> Ending | None:
        it, mu, acceptance = self._it, self._update.mu, self._search.acceptance
        theta = it.point.theta
        self._recent_steps.clear()
        acceptance.forbid(theta, it.point.phi(mu))
        with Restoration(self.newton, self._d, mu) as restoration:
            while (step := restoration.step()) is not None:
                self._step, point = step, it.point
                if point.theta <= share * theta and acceptance.filter.admits(point.theta, point.phi(mu)):
                    break
                if it.primal_error <= self._tolerance or self._iterations >= last_iteration:
                    acceptance.filter.clear()
                    break
                self._report(restoration.mu)
                self._begin_iteration()
        if step is None and it.primal_error > self._tolerance:
            return Ending.INFEASIBLE
        self.newton.estimate_multipliers(self._d)
        return None

    def _begin_iteration(self) -> None:
        self._monitor.begin_iteration()
        self._iterations += 1

    def _report(self, mu: float) -> None:
        it, problem = self._it, self._problem
        objective = problem.stated_objective(it.point.objective)
        self._monitor.report(
            objective, it.primal_error, it.dual_error, it.gap_error, mu / problem.objective_scale, self._step
        )
        self._monitor.record(objective, mu / problem.objective_scale, lambda: self.current().x)

    def _remember(self, error: float) -> None:
        it = self._it
        if (rank := ranking(error, it.primal_error, it.point.objective)) < self._best_rank:
            self._best_rank = rank
            x, y, z = self._best
            x[:], y[:], z[:] = it.point.x, it.y, it.z


def ranking(error: float, infeasibility: float, objective: float) -> tuple[float, float, float]:
    """Less is better: the nearly optimal first, then the feasible by objective, then by infeasibility."""
    return min(NEARLY_OPTIMAL, error), max(infeasibility, NEARLY_OPTIMAL), objective


def _first_slacks(g: Floats, lower: Floats, upper: Floats, strategy: Strategy) -> Floats:
    slacks = pushed_inside(g, lower, upper, strategy.push)
    if strategy.slack_room:
        room = np.minimum(strategy.slack_room, (upper - lower) / 2)
        np.clip(slacks, lower + room, upper - room, out=slacks, where=lower < upper)
    return slacks


def _relaxed_bounds(problem: ScaledProblem, share: float) -> tuple[Floats, Floats]:
    """The variables' own bounds stay, since a function may be undefined beyond them."""
    room = np.zeros(problem.n + problem.m)
    room[problem.n :] = share * problem.row_scale
    room[problem.lower == problem.upper] = 0
    return problem.lower - room, problem.upper + room
