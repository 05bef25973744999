"""Run centralpath and Ipopt side by side on a folder of AMPL .nl files, and check each answer with CasADi."""

import argparse
import math
import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import centralpath
from benchmarks.casadi_problem import CasadiProblem, read_nl
from benchmarks.checking import verdict
from benchmarks.isolation import preload
from benchmarks.runs import Grade, Run, measure, record
from benchmarks.solvers import OURS, Answer, Solve, centralpath_solve
from benchmarks.summary import common_problems_report, report, tabulate

NLP_SOLVERS = (OURS, "ipopt")
# Looser than for linear programs, because Ipopt applies its tolerance to the problem after scaling it.
NLP_ACCEPTED_ERROR = 1e-5


def grade(problem: CasadiProblem, answer: Answer) -> tuple[str, float]:
    """The problems' true statuses are unknown, so every status but `optimal` counts as a failure."""
    if answer.status != "optimal":
        return "failed", math.nan
    error = problem.error(answer)
    return verdict(error, NLP_ACCEPTED_ERROR), error


def _prepare(path: Path, solver: str, limit: float) -> tuple[Solve, Grade]:
    problem = read_nl(path)
    solve = centralpath_solve(centralpath.read(path), limit) if solver == OURS else problem.ipopt(limit)
    return solve, partial(grade, problem)


def fallback_report(runs: Iterable[Run]) -> str:
    solved = [run for run in runs if run.solved]
    restarted = sum("restart" in run.fallbacks for run in solved)
    first = sum(not run.fallbacks for run in solved)
    return (
        f"Of the {len(solved)} that {OURS} solved, {first} took one attempt, {restarted} needed a restart "
        f"from a random point, and {len(solved) - first - restarted} needed only other fallbacks."
    )


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder of .nl or .nl.gz files")
    parser.add_argument("--solvers", nargs="+", choices=NLP_SOLVERS, default=NLP_SOLVERS)
    parser.add_argument("--only", type=re.compile, default="", metavar="REGEX", help="filter by name")
    parser.add_argument("--limit", type=float, default=10.0, metavar="SECONDS", help="for each solve")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"), metavar="FOLDER")
    arguments = parser.parse_args(argv)
    files = sorted([*arguments.folder.glob("*.nl"), *arguments.folder.glob("*.nl.gz")])
    if not (paths := [path for path in files if arguments.only.search(path.name)]):
        parser.error("there are no problems to solve")

    preload("benchmarks.casadi_problem", "centralpath.driver.barrier_driver")
    limit, records = arguments.limit, arguments.output / f"{arguments.folder.resolve().name}.csv"
    runs = (
        measure(path.name, solver, partial(_prepare, path, solver, limit), limit)
        for path in paths
        for solver in arguments.solvers
    )
    table = tabulate(record(runs, records))
    print("", *report(table, limit), "", *common_problems_report(table), sep="\n")
    if OURS in table:
        print(fallback_report(table[OURS].values()))
    print(f"\nWrote {records}")


if __name__ == "__main__":
    main()
