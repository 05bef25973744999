"""Show how time per iteration and peak memory grow with the factor, on dispatch problems of growing size."""

import argparse
import resource
import sys
import time
from functools import partial
from typing import NamedTuple

import centralpath
from benchmarks.isolation import Died, SetDeadline, isolated
from centralpath.generators import dispatch

VARIABLES_PER_BUS_AND_PERIOD = 3.45
GRACE_SECONDS = 30.0  # past the time limit, before the process is ended
RSS_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


class Point(NamedTuple):
    variables: int
    status: str
    iterations: int
    seconds: float
    seconds_per_iteration: float  # from the first progress report to the last, so without the analysis
    factor_flops: float
    peak_bytes: int  # of the whole process: the interpreter, the problem and the solve
    factor_nonzeros: int


def measure(variables: int, periods: int, limit: float, set_deadline: SetDeadline) -> Point:
    problem = dispatch(round(variables / periods / VARIABLES_PER_BUS_AND_PERIOD) + 1, periods)
    set_deadline(limit + GRACE_SECONDS)
    reports: list[centralpath.Progress] = []
    start = time.perf_counter()
    result = centralpath.solve(problem, time_limit=limit, on_progress=reports.append)
    seconds = time.perf_counter() - start
    if len(reports) < 2:
        raise RuntimeError(f"ended as {result.status} with no iteration to time")
    return Point(
        len(problem.c),
        result.status.value,
        result.iterations,
        seconds,
        (reports[-1].seconds - reports[0].seconds) / (reports[-1].iteration - reports[0].iteration),
        result.statistics.factor_flops,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * RSS_UNIT_BYTES,
        result.statistics.factor_nonzeros,
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variables", nargs="*", type=int, default=[100_000, 300_000, 1_000_000])
    parser.add_argument("--periods", type=int, default=24)
    parser.add_argument("--limit", type=float, default=1800.0, metavar="SECONDS", help="for each solve")
    options = parser.parse_args(arguments)
    print("variables  status      iterations   seconds  s/iteration  factor flops  peak GB  factor nonzeros")
    points = []
    for size in sorted(options.variables):
        try:
            point = isolated(partial(measure, size, options.periods, options.limit))
        except Died as cause:
            sys.exit(f"{size:,} variables: {cause}")
        points.append(point)
        print(
            f"{point.variables:9}  {point.status:12}{point.iterations:10}{point.seconds:10.2f}"
            f"{point.seconds_per_iteration:13.4f}{point.factor_flops:14.3g}"
            f"{point.peak_bytes / 1e9:9.2f}{point.factor_nonzeros:17.3g}",
            flush=True,
        )
    first = points[0]
    for point in points[1:]:
        print(
            f"From {first.variables:,} to {point.variables:,} variables, time per iteration grows "
            f"{point.seconds_per_iteration / first.seconds_per_iteration:.1f} times and the factor's flops "
            f"{point.factor_flops / first.factor_flops:.1f}; peak memory "
            f"{point.peak_bytes / first.peak_bytes:.1f} and the factor's nonzeros "
            f"{point.factor_nonzeros / first.factor_nonzeros:.1f}."
        )


if __name__ == "__main__":
    main()
