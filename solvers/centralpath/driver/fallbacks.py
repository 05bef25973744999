"""The attempts that each default method makes, in order, until one gives a verified result.

`result.statistics.fallbacks` names those that ran after the first.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from centralpath.methods.nonlinear.settings import BarrierSettings


class ConvexAttempt(NamedTuple):
    name: str
    max_bound: float = math.inf  # larger bounds are dropped; the attempt is skipped if there are none
    homogeneous: bool = False  # use the homogeneous self-dual embedding
    presolve: bool = True  # unless the caller has turned it off
    equilibrate_only: bool = False  # scale without the geometric passes
    recenter: bool = False  # shift to the most feasible point so far; skipped unless that has large offsets


# An interior-point method ends midway between inactive bounds. If they are very large, rounding at that scale
# can exceed the tolerance, so they are dropped until the verifier shows that they are needed.
LARGE_BOUND = 1e8
CONVEX_ATTEMPTS = (
    ConvexAttempt("drop-large-bounds", max_bound=LARGE_BOUND),
    ConvexAttempt("standard"),
    ConvexAttempt("homogeneous", homogeneous=True),
    ConvexAttempt("recenter", recenter=True),
    ConvexAttempt("drop-moderate-bounds", max_bound=1e3),
    # Presolve and scaling nearly always help, but they are the likeliest cause when all else has failed.
    ConvexAttempt("no-presolve", presolve=False, equilibrate_only=True),
    ConvexAttempt("homogeneous-no-presolve", homogeneous=True, presolve=False, equilibrate_only=True),
)
CONVEX_WARM_ATTEMPT = ConvexAttempt("warm-start", max_bound=LARGE_BOUND, presolve=False)
RAY_ATTEMPT = ConvexAttempt("unbounded-ray", presolve=False)  # the last resort, on an auxiliary problem


class BarrierAttempt(NamedTuple):
    name: str
    settings: BarrierSettings
    substitute: bool = True  # substitute rows that define the objective into it
    radius: float = 0.0  # start from a random point within this relative distance of the caller's
    max_iterations: int = 1000
    scale_variables: bool = True  # by their magnitudes at the start


ADAPTIVE = BarrierSettings()
MONOTONE = replace(ADAPTIVE, adaptive=False, slack_reset_fraction=1.0)
WARM_START = replace(ADAPTIVE, initial_mu=1e-6, bound_push=1e-5, slack_reset_fraction=1.0)

BARRIER_ATTEMPTS = (
    BarrierAttempt("adaptive", ADAPTIVE, max_iterations=3000),
    # Only the monotone rule has a convergence proof, and this takes the problem exactly as it was stated.
    BarrierAttempt("monotone", MONOTONE, substitute=False, scale_variables=False),
    # The start itself may lead to a plateau, or to a local minimum of the violation.
    BarrierAttempt("restart", ADAPTIVE, radius=1.0),
)
BARRIER_WARM_ATTEMPT = BarrierAttempt("warm-start", WARM_START)
# The runs that `multistart` adds cycle through these distances from the caller's start.
MULTISTART_ATTEMPTS = tuple(BarrierAttempt("multistart", ADAPTIVE, radius=r) for r in (1.0, 3.0, 10.0, 0.3))
# The third attempt starts only if iterations times nonzeros are below this: a few seconds.
MAX_RESTART_WORK = 5e7
# A quasi-Newton method learns one direction in each iteration, so it gets this many more for each variable.
QUASI_NEWTON_ITERATIONS = 20


class SimplexAttempt(NamedTuple):
    """The simplex method continues from its last basis with these tolerances."""

    name: str
    tolerance_factor: float
    min_pivot: float
    rounding: float = 0.0  # the primal tolerance is at least this fraction of the largest value


SIMPLEX_ATTEMPTS = (
    SimplexAttempt("standard", 1.0, 1e-8),
    SimplexAttempt("tighter-tolerance", 1e-2, 1e-10),
    SimplexAttempt("tightest-tolerance", 1e-4, 1e-12),
    # For a problem that is feasible only to within rounding.
    SimplexAttempt("looser-tolerance", 100.0, 1e-9, rounding=2e-15),
)
