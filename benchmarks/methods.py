"""Every nonlinear method on the Hock-Schittkowski files (`hs*`) of a folder, with each `optimal` checked.

The check reads the file again with CasADi, so it shares neither reader nor derivatives with the solver.
"""

import argparse
import gzip
import re
import statistics
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

import centralpath
from centralpath import InputError, Result, Status
from centralpath.model.arrays import Floats
from centralpath.model.methods import METHODS, ProblemClass

# A hundred times the solver's tolerance, since the two measure their residuals differently.
ACCEPTED_ERROR = 1e-6
NONLINEAR = [
    name for name, method in METHODS.items() if method.suits.includes(ProblemClass.LINEARLY_CONSTRAINED)
]


class Outcome(NamedTuple):
    problem: str
    status: str  # "wrong" for an `optimal` that fails the check
    iterations: int


class Oracle:
    def __init__(self, path: Path) -> None:
        ca = import_module("casadi")
        text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        model = ca.NlpBuilder()
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, "problem.nl")).write_bytes(text)
            model.import_nl(str(copy))
        self._sense = -1.0 if re.search(rb"^O0 1", text, re.MULTILINE) else 1.0  # CasADi always minimises
        x, g = ca.vertcat(*model.x), ca.vertcat(ca.MX(0, 1), *model.g)
        self._functions = ca.Function("all", [x], [model.f, g, ca.gradient(model.f, x), ca.jacobian(g, x)])
        self._lower, self._upper = np.append(model.g_lb, model.x_lb), np.append(model.g_ub, model.x_ub)

    def error(self, result: Result) -> float:
        """The largest relative error in the objective and the first-order conditions; NaN if undefined."""
        f, g, gradient, J = (part.full() for part in self._functions(result.x))
        y, z = self._sense * result.y, self._sense * result.z
        values, prices, forces = np.append(g, result.x), np.append(y, z), J.T @ y
        room = np.where(prices > 0, values - self._lower, self._upper - values).clip(0, 1)
        size = 1 + _norm(gradient, forces, z)
        errors = [
            _norm(f - self._sense * result.objective) / (1 + _norm(f)),
            _norm(values - values.clip(self._lower, self._upper)) / (1 + _norm(values)),
            _norm(gradient.ravel() - forces - z) / size,
            _norm(prices * room * (self._lower < self._upper)) / (size + _norm(f)),
        ]
        return _norm(np.array(errors))


def _norm(*arrays: Floats) -> float:
    return float(np.abs(np.concatenate(arrays, axis=None)).max(initial=0.0))


def measure(paths: list[Path], methods: list[str], time_limit: float) -> dict[str, list[Outcome]]:
    """By method, the outcomes on the problems that it accepts."""
    outcomes: dict[str, list[Outcome]] = {method: [] for method in methods}
    for path in paths:
        problem, oracle = centralpath.read(path), Oracle(path)
        for method in methods:
            try:
                result = centralpath.solve(problem, method, time_limit=time_limit, threads=1)
            except InputError:
                continue
            is_wrong = result.status is Status.OPTIMAL and not oracle.error(result) <= ACCEPTED_ERROR
            name = path.name.split(".")[0]
            outcomes[method].append(Outcome(name, "wrong" if is_wrong else result.status, result.iterations))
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
