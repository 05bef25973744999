"""Run every nonlinear method on the Hock-Schittkowski files (`hs*`) of a folder, and check each `optimal`.

The check reads the file again with CasADi, so it shares neither reader nor derivatives with the solver.
"""

import argparse
import statistics
import sys
from pathlib import Path
from typing import NamedTuple

import centralpath
from benchmarks.casadi_problem import read_nl
from benchmarks.checking import ACCEPTED_ERROR
from centralpath import InputError, Status
from centralpath.model.methods import METHODS, ProblemClass

NONLINEAR = [
    name for name, method in METHODS.items() if method.suits.includes(ProblemClass.LINEARLY_CONSTRAINED)
]


class MethodRun(NamedTuple):
    problem: str
    status: str  # "wrong" for an `optimal` that fails the check
    iterations: int


def measure(paths: list[Path], methods: list[str], time_limit: float) -> dict[str, list[MethodRun]]:
    """Each method's outcomes on the problems that it accepts."""
    outcomes: dict[str, list[MethodRun]] = {method: [] for method in methods}
    for path in paths:
        problem, oracle = centralpath.read(path), read_nl(path)
        for method in methods:
            try:
                result = centralpath.solve(problem, method, time_limit=time_limit, threads=1)
            except InputError:
                continue
            is_wrong = result.status is Status.OPTIMAL and not oracle.error(result) <= ACCEPTED_ERROR
            name = path.name.split(".")[0]
            outcomes[method].append(
                MethodRun(name, "wrong" if is_wrong else result.status, result.iterations)
            )
    return outcomes


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", choices=NONLINEAR, default=NONLINEAR)
    parser.add_argument("--time-limit", type=float, default=2.0, help="seconds for each solve (default: 2)")
    arguments = parser.parse_args(argv)
    if not (paths := sorted(arguments.folder.glob("hs*.nl*"))):
        parser.error(f"{arguments.folder} has no hs*.nl files")
    outcomes = measure(paths, arguments.methods, arguments.time_limit)
    print("| method | applies to | solved | false `optimal` | median iterations | not solved |")
    print("|---|---|---|---|---|---|")
    for method, runs in outcomes.items():
        solved = [run.iterations for run in runs if run.status == Status.OPTIMAL]
        wrong = sum(run.status == "wrong" for run in runs)
        median = statistics.median_low(solved) if solved else "-"
        missed = ", ".join(f"{run.problem} ({run.status})" for run in runs if run.status != Status.OPTIMAL)
        print(f"| `{method}` | {len(runs)} | {len(solved)} | {wrong} | {median} | {missed} |")
    return any(run.status == "wrong" for runs in outcomes.values() for run in runs)


if __name__ == "__main__":
    sys.exit(main())
