"""Solves the dual of a large fit on a subset of the samples, as in Portnoy and Koenker (1997).

Each sample is a bounded variable of the dual, and nearly all of them end at a bound. A rough fit to a random
subset predicts which bound, except in a band of samples close to the fit. We solve for the band with the
other samples fixed, and verify the solution on all samples.
"""

from dataclasses import dataclass, replace

import numpy as np

from centralpath.model.arrays import Floats, Mask
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram, minimization_data
from centralpath.model.result import Result, Status
from centralpath.model.start import Start
from centralpath.studies.convex import dispatch_convex
from centralpath.verify.quadratic import check_point


@dataclass(frozen=True)
class ScreeningSettings:
    """The tuning constants of screening."""

    # Screening is used if the matrix has at least this many nonzeros,
    min_nonzeros: float = 100_000
    # and the band is at most this fraction of the samples.
    max_band_fraction: float = 0.25
    # The tolerance of the rough fit, whose sampling error is larger than this.
    rough_tolerance: float = 1e-2
    # After this many bands, or this many iterations on one band, it is faster to solve for all samples.
    max_bands: int = 3
    max_band_iterations: int = 50


SCREENING = ScreeningSettings()


def solve_screened(
    program: QuadraticProgram, samples: int, options: Options, monitor: Monitor, start: Start | None
) -> Result:
    """Solve a maximisation with `Ax = 0`. Its first `samples` variables are bounded and are not in Q."""
    options = replace(options, presolve=False)  # Presolve finds no reductions in these programs.
    # A fit to a subset of this size leaves about as many samples on an uncertain side.
    band = int((samples * program.A.shape[0]) ** (2 / 3))
    if program.A.nnz < SCREENING.min_nonzeros or band > SCREENING.max_band_fraction * samples:
        return dispatch_convex(program, options, monitor, start)

    # 1. Take the fit from the warm start, or from a low-accuracy solve on a random subset.
    kept = np.arange(len(program.c)) >= samples
    if start:
        y = start.y
    else:
        subset = kept.copy()
        subset[np.random.default_rng(0).choice(samples, band, replace=False)] = True
        rough = _subproblem(program, subset, np.zeros(len(kept)), bound_scale=samples / band)
        with monitor.subproblem(iterations=SCREENING.max_band_iterations):
            y = dispatch_convex(rough, replace(options, tolerance=SCREENING.rough_tolerance), monitor, None).y

    z = program.c - y @ program.A
    for _ in range(SCREENING.max_bands if np.isfinite(y).all() else 0):
        # 2. Solve for the samples nearest to the fit, with the others fixed at their predicted bounds.
        kept[np.argpartition(np.abs(z[:samples]), band)[:band]] = True
        at_upper = z > 0
        x = np.where(kept, 0.0, np.where(at_upper, program.upper, program.lower))
        warm = start and Start(start.x[kept], start.y, start.z[kept])
        with monitor.subproblem(iterations=SCREENING.max_band_iterations):
            result = dispatch_convex(_subproblem(program, kept, x), options, monitor, warm)
        if result.status is not Status.OPTIMAL:
            break

        # 3. Verify the solution on all samples. If that fails, add the mispredicted samples to the band.
        z = program.c - result.y @ program.A
        x[kept], z[kept] = result.x, result.z
        point = check_point(minimization_data(program), x, -result.y, -z, options.tolerance)
        monitor.lap("verify")
        if point.status is not None:
            return replace(
                result, objective=-point.objective, x=point.x, z=-point.z, residuals=point.residuals
            )
        kept |= at_upper != (z > 0)
    return dispatch_convex(program, options, monitor, start)


def _subproblem(
    program: QuadraticProgram, kept: Mask, fixed_values: Floats, bound_scale: float = 1.0
) -> QuadraticProgram:
    """Return the program in the kept variables, with their bounds scaled and the other variables fixed."""
    columns, rhs = np.flatnonzero(kept), -(program.A @ fixed_values)
    c, A, offset = program.c[columns], program.A[:, columns], float(program.c @ fixed_values)
    lower, upper = bound_scale * program.lower[columns], bound_scale * program.upper[columns]
    Q = None if program.Q is None else program.Q[columns][:, columns]
    return QuadraticProgram(c, A, rhs, rhs, lower, upper, Q, offset, maximize=True)
