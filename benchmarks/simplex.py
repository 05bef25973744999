"""Time the simplex method and crossover on a folder of linear programs, beside HiGHS's simplex method."""

import argparse
import math
import re
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import centralpath
from benchmarks.checking import ACCEPTED_ERROR, grade
from benchmarks.compare import as_minimization, folder_cases
from benchmarks.runs import Run
from benchmarks.solvers import Answer, highs_solve
from benchmarks.summary import SHIFT_SECONDS, shifted_mean
from benchmarks.timing import best_time
from centralpath import QuadraticProgram, Result

MODES = ("interior", "crossover", "simplex", "highs")


def is_basis_of(problem: QuadraticProgram, result: Result) -> bool:
    """Check with SuperLU that the result's basis is nonsingular and reproduces its point."""
    m = problem.A.shape[0]
    status = np.append(result.tables["column"]["status"], result.tables["row"]["status"])
    lower, upper = np.append(problem.lower, problem.row_lower), np.append(problem.upper, problem.row_upper)
    basic = status == "basic"
    values = np.select([basic | (status == "free"), status == "upper"], [0.0, upper], lower)
    if basic.sum() != m or not np.isfinite(values).all() or np.append(result.z, result.y)[basic].any():
        return False
    matrix = sp.csc_array(sp.hstack([problem.A, -sp.eye_array(m)]))
    try:
        values[basic] = splu(matrix[:, np.flatnonzero(basic)]).solve(-(matrix @ values))
    except RuntimeError:  # singular
        return False
    error = np.abs(values[: len(result.x)] - result.x).max(initial=0)
    return bool(error <= ACCEPTED_ERROR * (1 + np.abs(values).max(initial=0)))


def _measure(name: str, problem: QuadraticProgram, mode: str, limit: float) -> Run:
    if mode == "highs":
        seconds, answer = best_time(highs_solve("simplex", problem, limit))
        has_valid_basis = True
    else:
        method = "simplex" if mode == "simplex" else "auto"
        solve = partial(centralpath.solve, problem, method, time_limit=limit, crossover=mode == "crossover")
        seconds, result = best_time(solve)
        answer = Answer(result.status, result.iterations, result.x, result.y, result.z)
        has_valid_basis = mode == "interior" or (result.status == "optimal" and is_basis_of(problem, result))
    solved = has_valid_basis and grade(problem, answer, "optimal")[0] == "solved"
    return Run(name, mode, "solved" if solved else "failed", answer.status, seconds, answer.iterations)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder of MPS files")
    parser.add_argument("--modes", nargs="+", choices=MODES, default=MODES)
    parser.add_argument("--only", type=re.compile, default="", metavar="REGEX", help="filter by name")
    parser.add_argument("--limit", type=float, default=60.0, metavar="SECONDS", help="for each solve")
    options = parser.parse_args(arguments)
    runs: dict[str, list[Run]] = {mode: [] for mode in options.modes}
    print(f"{'seconds (iterations)':20}" + "".join(f"{mode:>24}" for mode in runs))
    for case in folder_cases(options.folder, "optimal"):
        if not options.only.search(case.name):
            continue
        problem, cells = as_minimization(case.load()), []
        for mode, done in runs.items():
            done.append(run := _measure(case.name, problem, mode, options.limit))
            cells.append(f"{run.seconds:.4f} ({run.iterations})" if run.solved else f"failed: {run.status}")
        print(f"{case.name:20}" + "".join(f"{cell:>24}" for cell in cells), flush=True)

    print(f"\nGeometric (shift {SHIFT_SECONDS:g} s) and arithmetic means; a failure counts as the limit.")
    means = {}
    for mode, done in runs.items():
        times = [run.seconds if run.solved else options.limit for run in done]
        means[mode] = shifted_mean(done, options.limit), fmean(times or [math.nan])
        solved = sum(run.solved for run in done)
        print(f"{mode:10} solved {solved} of {len(done)}; {means[mode][0]:.4f} s, {means[mode][1]:.4f} s")
    for mode, base in (("crossover", "interior"), ("simplex", "highs")):
        if mode in means and base in means:
            geometric, arithmetic = np.divide(means[mode], means[base])
            print(f"{mode} over {base}: {geometric:.2f}, {arithmetic:.2f}")


if __name__ == "__main__":
    main()
