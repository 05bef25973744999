"""Show how time per iteration and peak memory grow with the factor, on dispatch problems of growing size."""

import argparse
import sys
import time
from functools import partial
from typing import NamedTuple

import centralpath
from benchmarks.isolation import LARGE_GRACE_SECONDS, NoResultError, SetDeadline, isolated, peak_bytes
from centralpath.generators import dispatch

VARIABLES_PER_BUS_AND_PERIOD = 3.45


class ScaleRun(NamedTuple):
    variables: int
    status: str
    iterations: int
    seconds: float
    seconds_per_iteration: float  # from the first progress report to the last, so without the analysis
    factor_flops: float
    peak_bytes: int  # of the whole process: the interpreter, the problem and the solve
    factor_nonzeros: int


def measure(variables: int, periods: int, limit: float, set_deadline: SetDeadline) -> ScaleRun:
    problem = dispatch(round(variables / periods / VARIABLES_PER_BUS_AND_PERIOD) + 1, periods)
    set_deadline(limit + LARGE_GRACE_SECONDS)
    reports: list[centralpath.Progress] = []
    start = time.perf_counter()
    result = centralpath.solve(problem, time_limit=limit, on_progress=reports.append)
    seconds = time.perf_counter() - start
    if len(reports) < 2:
        raise RuntimeError(f"the solve ended as {result.status} before it had an iteration to time")
    return ScaleRun(
        len(problem.c),
        result.status.value,
        result.iterations,
        seconds,
        (reports[-1].seconds - reports[0].seconds) / (reports[-1].iteration - reports[0].iteration),
        result.statistics.factor_flops,
        peak_bytes(),
        result.statistics.factor_nonzeros,
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variables", nargs="*", type=int, default=[100_000, 300_000, 1_000_000])
    parser.add_argument("--periods", type=int, default=24)
    parser.add_argument("--limit", type=float, default=1800.0, metavar="SECONDS", help="for each solve")
    options = parser.parse_args(arguments)
    print("variables  status      iterations   seconds  s/iteration  factor flops  peak GB  factor nonzeros")
    runs = []
    for size in sorted(options.variables):
        try:
            run = isolated(partial(measure, size, options.periods, options.limit))
        except NoResultError as cause:
            sys.exit(f"{size:,} variables: {cause}")
        runs.append(run)
        print(
            f"{run.variables:9}  {run.status:12}{run.iterations:10}{run.seconds:10.2f}"
            f"{run.seconds_per_iteration:13.4f}{run.factor_flops:14.3g}"
            f"{run.peak_bytes / 1e9:9.2f}{run.factor_nonzeros:17.3g}",
            flush=True,
        )
    first = runs[0]
    for run in runs[1:]:
        print(
            f"From {first.variables:,} to {run.variables:,} variables, time per iteration grows "
            f"{run.seconds_per_iteration / first.seconds_per_iteration:.1f} times and the factor's flops "
            f"{run.factor_flops / first.factor_flops:.1f}; peak memory "
            f"{run.peak_bytes / first.peak_bytes:.1f} and the factor's nonzeros "
            f"{run.factor_nonzeros / first.factor_nonzeros:.1f}."
        )


if __name__ == "__main__":
    main()
