"""Run centralpath and its peers side by side on linear and quadratic programs."""

import argparse
import csv
import dataclasses
import re
from functools import partial
from pathlib import Path

import centralpath
from benchmarks.contenders import CONTENDERS
from benchmarks.runs import Case, Run, measure
from benchmarks.summary import report, tabulate
from centralpath import generators

# A generator, its second size, and about how many variables each unit of its first size then brings.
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


def generated_cases(variables: int) -> list[Case]:
    """Problems of every shape with about this many variables."""
    sizes = [(generate, variables // per_unit + 1, second) for generate, second, per_unit in SHAPES]
    return [Case(f"{f.__name__}-{first}x{second}", partial(f, first, second)) for f, first, second in sizes]


def folder_cases(folder: Path, expected: str) -> list[Case]:
    paths = sorted(path for path in folder.iterdir() if {".mps", ".qps"} & set(map(str.lower, path.suffixes)))
    return [Case(path.name, partial(_read_quadratic, path), expected) for path in paths]


def _read_quadratic(path: Path) -> centralpath.QuadraticProgram:
    problem = centralpath.read(path)
    assert isinstance(problem, centralpath.QuadraticProgram)
    return problem


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("folder", nargs="?", type=Path, help="a folder of MPS and QPS files")
    source.add_argument("--generated", nargs="+", type=int, metavar="VARIABLES", help="generate problems")
    parser.add_argument("--solvers", nargs="+", choices=CONTENDERS, default=list(CONTENDERS))
    parser.add_argument("--only", type=re.compile, default="", metavar="REGEX", help="filter by name")
    parser.add_argument("--limit", type=float, default=60.0, metavar="SECONDS", help="for each solve")
    parser.add_argument("--expect", choices=("optimal", "infeasible"), default="optimal", help="of the files")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"), metavar="FOLDER")
    return parser


def _cell(value: object) -> object:
    """Keeps a spreadsheet from taking a file's name for a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value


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

    options.output.mkdir(parents=True, exist_ok=True)
    records, picture = options.output / f"{title}.csv", options.output / f"{title}.png"
    runs = []
    with records.open("w", newline="", buffering=1) as file:
        writer = csv.writer(file)
        writer.writerow(field.name for field in dataclasses.fields(Run))
        for case in cases:
            for run in filter(None, (measure(case, solver, options.limit) for solver in options.solvers)):
                runs.append(run)
                writer.writerow(map(_cell, dataclasses.astuple(run)))
                print(
                    f"{run.problem:30} {run.solver:12} {run.verdict:9}{run.seconds:9.4f} s"
                    f"{run.iterations:5} iterations  error {run.error:7.1e}  {run.status}",
                    flush=True,
                )
    table = tabulate(runs)
    print("", *report(table, options.limit), sep="\n")

    from benchmarks.picture import draw_profile  # here, since every solve's process imports this module

    draw_profile(table, title, picture)
    print(f"\nWrote {records} and {picture}")


if __name__ == "__main__":
    main()
