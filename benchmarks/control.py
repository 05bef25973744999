"""Time a large optimal control problem, through a client and a loopback server, beside Ipopt."""

import argparse
import sys
from functools import partial
from typing import Any

import numpy as np

from benchmarks.casadi_problem import CasadiProblem, ca
from benchmarks.solvers import Answer
from benchmarks.timing import best_time
from centralpath import NonlinearProgram, Progress
from centralpath.generators.control import HORIZON, optimal_control
from centralpath_client import Client
from centralpath_server.server import embedded
from centralpath_server.settings import Settings

# Both answers are checked on the CasADi model.
FEASIBILITY_TOLERANCE = 1e-6
# Barrier methods stop about mu short of the optimum for each active bound, and there are thousands.
OBJECTIVE_TOLERANCE = 1e-4


def casadi_control(problem: NonlinearProgram, steps: int) -> CasadiProblem:
    """The generator's model, stated in CasADi with the same variables, rows, bounds and start."""
    x = ca.SX.sym("x", 3 * (steps + 1))
    p, v, u = ca.vertsplit(x, steps + 1)

    def integrals(rate: Any) -> Any:
        return HORIZON / steps / 2 * (rate[1:] + rate[:-1])

    rows = [p[0], p[1:] - p[:-1] - integrals(v), v[0], v[1:] - v[:-1] - integrals((1 - p**2) * v - p + u)]
    vectors = {name: getattr(problem, name) for name in ("start", "lower", "upper", "row_lower", "row_upper")}
    return CasadiProblem(x=x, f=ca.sum1(integrals(p**2 + v**2 + u**2)), g=ca.vertcat(*rows), **vectors)


def solve_remotely(client: Client, steps: int, limit: float) -> Answer:
    """Build the model, send it and receive the result. All of this counts in centralpath's time."""
    reports: list[Progress] = []
    result = client.solve(optimal_control(steps), time_limit=limit, on_progress=reports.append)
    if len(reports) < result.iterations:
        sys.exit(f"only {len(reports)} progress reports arrived for {result.iterations} iterations")
    return Answer(result.status.value, result.iterations, result.x, result.y, result.z)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variables", nargs="?", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3, help="the fastest counts")
    parser.add_argument("--limit", type=float, default=600.0, metavar="SECONDS", help="for each solve")
    options = parser.parse_args(arguments)
    steps = options.variables // 3
    model = casadi_control(optimal_control(steps), steps)
    fastest = partial(best_time, repeats=options.repeats, budget=np.inf)
    with embedded(Settings(listen="127.0.0.1:0", workers=1)) as address, Client(address) as client:
        client.solve(optimal_control(10))  # waits for the worker to start
        runs = {"centralpath": fastest(partial(solve_remotely, client, steps, options.limit))}
    runs["ipopt"] = fastest(model.ipopt(options.limit))

    print(f"{len(model.start):,} variables, {len(model.row_lower):,} rows")
    print("solver       status    iterations   seconds     objective  violation")
    objectives, solved = [], True
    for name, (seconds, run) in runs.items():
        objective, violation = model.objective_and_violation(run.x)
        print(f"{name:13}{run.status:10}{run.iterations:10}{seconds:10.3f}{objective:14.8f}{violation:11.1e}")
        objectives.append(objective)
        solved &= run.status == "optimal" and violation <= FEASIBILITY_TOLERANCE
    if not solved or np.ptp(objectives) > OBJECTIVE_TOLERANCE * abs(objectives[0]):
        sys.exit("the solvers did not both reach the same optimum, so their times are not compared")
    print(f"Ipopt's time over centralpath's: {runs['ipopt'][0] / runs['centralpath'][0]:.2f}")


if __name__ == "__main__":
    main()
