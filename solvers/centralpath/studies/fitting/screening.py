"""Solves the dual of a fit to many samples on only those near the fit (after Portnoy and Koenker, 1997).

Each sample is a bounded column, and nearly all end at a bound. A rough fit to a random subset tells which
bound, except in a band near the fit. The band is solved for, and the answer is verified on all the samples.
"""

from dataclasses import replace

import numpy as np

from centralpath.model.arrays import Floats, Mask
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram, minimisation_data
from centralpath.model.result import Result, Status
from centralpath.model.start import Start
from centralpath.studies.convex import dispatch_convex
from centralpath.verify.quadratic import check_point

# Screening pays from this many entries, and if the band is at most this share of the samples.
LEAST_ENTRIES, LARGEST_BAND_SHARE = 100_000, 0.25
# The rough fit's sampling error is larger than this anyway.
ROUGH_TOLERANCE = 1e-2
# After this many bands, or one that takes this many iterations, solving for all samples is the quicker.
MOST_BANDS, BAND_ITERATIONS = 3, 50


def solve_screened(
    program: QuadraticProgram, samples: int, options: Options, monitor: Monitor, start: Start | None
) -> Result:
    """A maximisation with `Ax = 0`, whose first columns are the samples: bounded, and absent from Q."""
    options = replace(options, presolve=False)  # it finds nothing in these programs
    # A fit to this many samples is uncertain of the side of about as many.
    band = int((samples * program.A.shape[0]) ** (2 / 3))
    if program.A.nnz >= LEAST_ENTRIES and band <= LARGEST_BAND_SHARE * samples:
        y = start.y if start else _rough_fit(program, samples, band, options, monitor)
        if np.isfinite(y).all() and (
            result := _solve_bands(program, samples, band, y, options, monitor, start)
        ):
            return result
    return dispatch_convex(program, options, monitor, start)


def _rough_fit(
    program: QuadraticProgram, samples: int, size: int, options: Options, monitor: Monitor
) -> Floats:
    kept = np.arange(len(program.c)) >= samples
    kept[np.random.default_rng(0).choice(samples, size, replace=False)] = True
    subset = _restricted(program, kept, np.zeros(len(kept)), stretch=samples / size)
    with monitor.part(iterations=BAND_ITERATIONS):
        return dispatch_convex(subset, replace(options, tolerance=ROUGH_TOLERANCE), monitor, None).y


def _solve_bands(
    program: QuadraticProgram,
    samples: int,
    band: int,
    y: Floats,
    options: Options,
    monitor: Monitor,
    start: Start | None,
) -> Result | None:
    kept = np.arange(len(program.c)) >= samples
    z = program.c - y @ program.A
    for _ in range(MOST_BANDS):
        kept[np.argpartition(np.abs(z[:samples]), band)[:band]] = True
        at_upper = z > 0
        x = np.where(kept, 0.0, np.where(at_upper, program.upper, program.lower))
        warm = start and Start(start.x[kept], start.y, start.z[kept])
        with monitor.part(iterations=BAND_ITERATIONS):
            result = dispatch_convex(_restricted(program, kept, x), options, monitor, warm)
        if result.status is not Status.OPTIMAL:
            return None
        z = program.c - result.y @ program.A
        x[kept], z[kept] = result.x, result.z
        point = check_point(minimisation_data(program), x, -result.y, -z, options.tolerance)
        monitor.lap("verify")
        if point.status is not None:
            return replace(
                result, objective=-point.objective, x=point.x, z=-point.z, residuals=point.residuals
            )
        kept |= at_upper != (z > 0)
    return None


def _restricted(
    program: QuadraticProgram, kept: Mask, others: Floats, stretch: float = 1.0
) -> QuadraticProgram:
    """The program in the kept columns, with the others at the given values. `stretch` widens the bounds."""
    columns, rest = np.flatnonzero(kept), -(program.A @ others)
    return QuadraticProgram(
        c=program.c[columns],
        Q=None if program.Q is None else program.Q[columns][:, columns],
        offset=float(program.c @ others),
        A=program.A[:, columns],
        row_lower=rest,
        row_upper=rest,
        lower=stretch * program.lower[columns],
        upper=stretch * program.upper[columns],
        maximize=True,
    )
