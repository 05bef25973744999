"""Run centralpath and its peers side by side on linear and quadratic programs."""

import argparse
import dataclasses
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import centralpath
from benchmarks.checking import grade
from benchmarks.isolation import preload
from benchmarks.runs import Grade, measure, record
from benchmarks.solvers import LINEAR_ONLY, SOLVERS, Solve
from benchmarks.summary import common_problems_report, report, tabulate
from centralpath import QuadraticProgram, generators

# A generator, its second argument, and the approximate number of variables per unit of its first argument.
SHAPES = [
    (generators.dispatch, 24, 82),
    (generators.dispatch, 168, 575),
    (generators.multicommodity_flow, 10, 40),
    (generators.multicommodity_flow, 40, 160),
    (generators.l1_regression, 20, 2),
    (generators.l1_regression, 100, 2),
    (generators.portfolio, 20, 1),
    (generators.portfolio, 100, 1),
]


@dataclasses.dataclass(frozen=True)
class Case:
    name: str
    load: Callable[[], QuadraticProgram]
    expected: str = "optimal"


def generated_cases(variables: int) -> list[Case]:
    """Problems of every shape with about this many variables."""
    sizes = [(generate, variables // per_unit + 1, second) for generate, second, per_unit in SHAPES]
    return [Case(f"{f.__name__}-{first}x{second}", partial(f, first, second)) for f, first, second in sizes]


def folder_cases(folder: Path, expected: str) -> list[Case]:
    paths = sorted(path for path in folder.iterdir() if {".mps", ".qps"} & set(map(str.lower, path.suffixes)))
    return [Case(path.name, partial(_read_quadratic, path), expected) for path in paths]


def _read_quadratic(path: Path) -> QuadraticProgram:
    problem = centralpath.read(path)
    assert isinstance(problem, QuadraticProgram)
    return problem


def as_minimization(problem: QuadraticProgram) -> QuadraticProgram:
    if not problem.maximize:
        return problem
    negated = None if problem.Q is None else -problem.Q
    return dataclasses.replace(problem, c=-problem.c, Q=negated, maximize=False)


def _prepare(case: Case, solver: str, limit: float) -> tuple[Solve, Grade] | None:
    problem = as_minimization(case.load())
    if problem.Q is not None and solver in LINEAR_ONLY:
        return None
    return SOLVERS[solver](problem, limit), partial(grade, problem, expected=case.expected)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("folder", nargs="?", type=Path, help="a folder of MPS and QPS files")
    source.add_argument("--generated", nargs="+", type=int, metavar="VARIABLES", help="generate problems")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--only", type=re.compile, default="", metavar="REGEX", help="filter by name")
    parser.add_argument("--limit", type=float, default=60.0, metavar="SECONDS", help="for each solve")
    parser.add_argument(
        "--expect", choices=("optimal", "infeasible"), default="optimal", help="the true status of the files"
    )
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"), metavar="FOLDER")
    return parser


def main(arguments: list[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.generated:
        title, cases = "generated", [case for size in options.generated for case in generated_cases(size)]
    elif options.folder.is_dir():
        title, cases = options.folder.resolve().name, folder_cases(options.folder, options.expect)
    else:
        parser.error(f"{options.folder} is not a folder")
    cases = [case for case in cases if options.only.search(case.name)]
    if not cases:
        parser.error("there are no problems to solve")

    preload("centralpath.driver.convex_driver")
    records, picture = options.output / f"{title}.csv", options.output / f"{title}.png"
    runs = (
        measure(case.name, solver, partial(_prepare, case, solver, options.limit), options.limit)
        for case in cases
        for solver in options.solvers
    )
    table = tabulate(record(runs, records))
    print("", *report(table, options.limit), "", *common_problems_report(table), sep="\n")

    from benchmarks.performance_profile import (
        draw_profile,  # imported late to keep Matplotlib out of the solves
    )

    draw_profile(table, title, picture)
    print(f"\nWrote {records} and {picture}")


if __name__ == "__main__":
    main()
