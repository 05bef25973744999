"""Merit functions, and the search for a step that lowers one."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from centralpath.methods.classical.projected.curvature import Curvature
from centralpath.methods.classical.projected.problem import Point, Problem, Values, largest, norm
from centralpath.methods.classical.projected.subspace import Subspace, subspace
from centralpath.model.arrays import Floats, Mask

# Armijo's share of the decrease that the slope promises.
SUFFICIENT_DECREASE = 1e-4
# Relative. Near a solution a good step changes the merit by less than its rounding.
MERIT_ROUNDING = 1e-14
# Relative to x. A merit function may fall for ever away from the constraints (Murray and Wright, 5.4).
LONGEST_MOVE = 1.0
# Limits of a `Reach`, relative to x, and how fast it grows.
SHORTEST_REACH, FIRST_REACH, LONGEST_REACH, REACH_GROWTH = 1e-6, 0.5, 1.0, 2.0
# Relative to x. A shorter move changes nothing.
SHORTEST_MOVE = 1e-15
# Each new trial lies within these shares of the one that failed.
LEAST_SHARE, MOST_SHARE = 0.02, 0.9
MOST_TRIALS = 40
# After so many steps in a row below this share of the first trial, a trajectory method takes its safeguard.
MOST_SHORT_STEPS, SHORT_STEP = 2, 0.1
# Relative to the step. A smaller second-order correction is rounding.
NO_BEND = 1e-12
# The interpolated merit is minimised on ever finer grids, to 1e-7 of the interval.
GRID, REFINEMENTS = np.linspace(0, 1, 33), 6
# So many moves in a row that change x by less than this share of itself end a run.
MOST_IDLE_STEPS, IDLE_MOVE = 10, 1e-13

# Of f and c; or of many of each, with c in rows. NaN or infinite where it is undefined.
Merit = Callable[[Floats | float, Floats], Floats]


class Found(NamedTuple):
    point: Point
    length: float


def quadratic_penalty(problem: Problem, weights: Floats) -> Merit:
    return lambda f, c: f + problem.violation(c) ** 2 @ weights / 2


def exact_penalty(problem: Problem, weight: float) -> Merit:
    return lambda f, c: f + weight * np.linalg.norm(problem.violation(c), axis=-1)


def log_barrier(problem: Problem, r: float) -> Merit:
    return lambda f, c: f - r * np.log(c[..., ~problem.equality]).sum(axis=-1)


def longest_step(point: Point, p: Floats) -> float:
    """Newton's whole step, unless that is very long."""
    return min(1.0, LONGEST_MOVE * (1 + largest(point.x)) / largest(p)) if p.any() else 1.0


def step_to_boundary(point: Point, p: Floats, watched: Mask) -> tuple[float, int]:
    """The step at which the first watched constraint is crossed, to first order, and which that is."""
    rates = point.A @ p
    steps = np.append(np.where(watched & (rates < 0), np.maximum(point.c, 0) / -rates, math.inf), math.inf)
    first = int(steps.argmin())
    return float(steps[first]), first


def is_sufficient(before: float, after: float, promised: float) -> bool:
    return after <= before + SUFFICIENT_DECREASE * promised + MERIT_ROUNDING * (1 + abs(before))


def line_search(
    problem: Problem,
    point: Point,
    p: Floats,
    merit: Merit,
    slope: float,
    length: float,
    correct: Callable[[Values, float], Values] | None = None,
) -> Found | None:
    """Try `length`, then shorter steps. `correct` may offer a point in place of a failed first trial."""
    before = float(merit(point.f, point.c))
    for number in range(MOST_TRIALS):
        problem.stop.check()
        accepted = trial = problem.values(point.x + length * p)
        if number == 0 and correct and not is_sufficient(before, float(merit(*trial[1:])), length * slope):
            accepted = correct(trial, length)
        if is_sufficient(before, float(merit(accepted.f, accepted.c)), length * slope) and (
            reached := problem.point(accepted)
        ):
            return Found(reached, length)
        length *= _best_share(point, length * p, trial, merit)
        if length * largest(p) <= SHORTEST_MOVE * largest(point.x):
            break
    return None


def corrected(
    problem: Problem, point: Point, p: Floats, working: Mask, trial: Values, length: float
) -> Values:
    """The second-order correction, without which the constraints' curvature can bar Newton's whole step."""
    bend = trial.c - point.c - length * (point.A @ p)
    if not np.isfinite(bend).all():
        return trial
    correction, move = subspace(point, working).normal_step(-bend), length * norm(p)
    return problem.values(trial.x + correction) if NO_BEND * move < norm(correction) < move else trial


def _best_share(point: Point, move: Floats, trial: Values, merit: Merit) -> float:
    """Fits a parabola to f and to each constraint, which are smooth where the merit has kinks and poles."""
    f_rate, c_rate = float(point.g @ move), point.A @ move
    f_bend, c_bend = trial.f - point.f - f_rate, trial.c - point.c - c_rate
    if math.isnan(f_bend):
        if np.isfinite(merit(0.0, trial.c)) or not np.isfinite(c_bend).all():
            return 0.5
        f_bend = 0.0  # beyond a barrier, only the constraints are known
    low, high, best = LEAST_SHARE, MOST_SHARE, LEAST_SHARE
    for _ in range(REFINEMENTS):
        t = low + (high - low) * GRID
        merits = merit(
            point.f + t * (f_rate + t * f_bend), point.c + np.outer(t, c_rate) + np.outer(t * t, c_bend)
        )
        k = int(np.where(np.isnan(merits), math.inf, merits).argmin())
        low, best, high = t[max(k - 1, 0)], t[k], t[min(k + 1, len(t) - 1)]
    return float(best)


class Reach:
    """How long a step may be: a few times the last one that had to be shortened. Whole steps extend it."""

    def __init__(self, point: Point) -> None:
        self.length = FIRST_REACH * (1 + norm(point.x))

    def within(self, p: Floats) -> Floats:
        return p * (self.length / max(norm(p), self.length))

    def learn(self, point: Point, p: Floats, length: float) -> None:
        """From a step of `length` times p, which led to this point."""
        size, reach = 1 + norm(point.x), self.length if length == 1 else max(length, LEAST_SHARE) * norm(p)
        self.length = min(max(REACH_GROWTH * reach, SHORTEST_REACH * size), LONGEST_REACH * size)


def downhill(space: Subspace, S: Curvature, normal: Floats, gradient: Floats, reach: Reach) -> Floats:
    """A trajectory method's step, with its two parts kept in balance (Murray and Wright, step 8).

    It solves their quadratic program; or, if that climbs `gradient`, adds two parts that were found apart.
    """
    p = normal + reach.within(space.newton_step(S, normal))
    return p if gradient @ p < 0 else normal + reach.within(space.newton_step(S))


class Headway:
    """Notices when the iterates have stopped moving."""

    def __init__(self) -> None:
        self._idle, self._x = 0, np.array(math.inf)

    def continues(self, point: Point) -> bool:
        moved = largest(point.x - self._x) > IDLE_MOVE * largest(point.x)
        self._idle, self._x = 0 if moved else self._idle + 1, point.x
        return self._idle < MOST_IDLE_STEPS
