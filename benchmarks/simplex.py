"""The simplex method and crossover on a folder of linear programs, beside the simplex method of HiGHS."""

import argparse
import math
import re
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import fmean

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import centralpath
from benchmarks.checking import ACCEPTED_ERROR, grade
from benchmarks.compare import folder_cases
from benchmarks.contenders import Answer, highs_model
from benchmarks.runs import REPEAT_SECONDS, REPEATS, Run
from benchmarks.summary import SHIFT_SECONDS, shifted_mean
from centralpath import QuadraticProgram, Result

MODES = ("interior", "crossover", "simplex", "highs")


def is_basis_of(problem: QuadraticProgram, result: Result) -> bool:
    """Whether the statuses name a nonsingular basis that gives the result's point, by SuperLU."""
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


def _ours(problem: QuadraticProgram, mode: str, limit: float) -> tuple[str, int, float, Callable[[], bool]]:
    method = "simplex" if mode == "simplex" else "auto"
    started = time.perf_counter()
    result = centralpath.solve(problem, method, time_limit=limit, crossover=mode == "crossover")
    seconds = time.perf_counter() - started

    def is_right() -> bool:
        answer = Answer(result.status, result.iterations, result.x, result.y, result.z)
        return grade(problem, answer, "optimal")[0] == "solved" and (
            mode == "interior" or is_basis_of(problem, result)
        )

    return result.status, result.iterations, seconds, is_right


def _highs(problem: QuadraticProgram, limit: float) -> tuple[str, int, float, Callable[[], bool]]:
    highs, model = import_module("highspy").Highs(), highs_model(problem)
    for name, value in {"output_flag": False, "solver": "simplex", "time_limit": limit}.items():
        highs.setOptionValue(name, value)
    started = time.perf_counter()
    highs.passModel(model)
    highs.run()
    seconds = time.perf_counter() - started
    status, found = highs.modelStatusToString(highs.getModelStatus()).lower(), highs.getSolution()
    answer = Answer(
        status, highs.getInfo().simplex_iteration_count, found.col_value, found.row_dual, found.col_dual
    )
    return status, answer.iterations, seconds, lambda: grade(problem, answer, "optimal")[0] == "solved"


def _measure(name: str, problem: QuadraticProgram, mode: str, limit: float) -> Run:
    solve = partial(_highs, problem, limit) if mode == "highs" else partial(_ours, problem, mode, limit)
    times: list[float] = []
    while len(times) < REPEATS and sum(times) < REPEAT_SECONDS:
        status, iterations, seconds, is_right = solve()
        times.append(seconds)
    return Run(name, mode, "solved" if is_right() else "failed", status, min(times), iterations)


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
        problem, cells = case.load(), []
        if problem.maximize:
            problem = replace(problem, c=-problem.c, maximize=False)
        for mode, done in runs.items():
            done.append(run := _measure(case.name, problem, mode, options.limit))
            cells.append(f"{run.seconds:.4f} ({run.iterations})" if run.solved else f"failed: {run.status}")
        print(f"{case.name:20}" + "".join(f"{cell:>24}" for cell in cells), flush=True)

    print(f"\nMeans: geometric, shifted by {SHIFT_SECONDS:g} s, and arithmetic; a failure costs the limit.")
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
