"""Time a large optimal control problem, through a client and a loopback server, beside Ipopt."""

import argparse
import sys
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from centralpath import NonlinearProgram, Progress
from centralpath.generators.control import HORIZON, optimal_control
from centralpath.model.arrays import Floats
from centralpath_client import Client
from centralpath_server.server import embedded
from centralpath_server.settings import Settings

# What both answers must meet, on the peer's own statement of the model.
FEASIBILITY_TOLERANCE = 1e-6
# Barrier methods stop about mu short of the optimum for each active bound, and there are thousands.
OBJECTIVE_TOLERANCE = 1e-4


class Run(NamedTuple):
    status: str
    iterations: int
    x: Floats


def casadi_model(steps: int) -> dict[str, Any]:
    """The generator's model, written again with the same variables and rows."""
    ca = import_module("casadi")
    x = ca.SX.sym("x", 3 * (steps + 1))
    p, v, u = ca.vertsplit(x, steps + 1)

    def integrals(rate: Any) -> Any:
        return HORIZON / steps / 2 * (rate[1:] + rate[:-1])

    rows = [p[0], p[1:] - p[:-1] - integrals(v), v[0], v[1:] - v[:-1] - integrals((1 - p**2) * v - p + u)]
    return {"x": x, "f": ca.sum1(integrals(p**2 + v**2 + u**2)), "g": ca.vertcat(*rows)}


def ipopt(model: dict[str, Any], problem: NonlinearProgram, limit: float) -> Callable[[], Run]:
    """The solve alone: building the derivatives is left out of Ipopt's time."""
    options = {"ipopt": {"print_level": 0, "sb": "yes", "max_wall_time": limit}, "print_time": False}
    solver = import_module("casadi").nlpsol("ipopt", "ipopt", model, options)

    def solve() -> Run:
        p = problem
        answer = solver(x0=p.start, lbx=p.lower, ubx=p.upper, lbg=p.row_lower, ubg=p.row_upper)
        stats = solver.stats()
        status = "optimal" if stats["success"] else stats["return_status"]
        return Run(status, stats["iter_count"], answer["x"].full().ravel())

    return solve


def remote(client: Client, steps: int, limit: float) -> Callable[[], Run]:
    """Everything: building the model, sending it, its derivatives, the solve, and the result's return."""

    def solve() -> Run:
        reports: list[Progress] = []
        result = client.solve(optimal_control(steps), time_limit=limit, on_progress=reports.append)
        if len(reports) < result.iterations:
            sys.exit(f"only {len(reports)} reports of progress arrived for {result.iterations} iterations")
        return Run(result.status.value, result.iterations, result.x)

    return solve


def fastest(solve: Callable[[], Run], repeats: int) -> tuple[float, Run]:
    timed = []
    for _ in range(repeats):
        start = time.perf_counter()
        run = solve()
        timed.append((time.perf_counter() - start, run))
    return min(timed, key=lambda pair: pair[0])


def measured(model: dict[str, Any], problem: NonlinearProgram, x: Floats) -> tuple[float, float]:
    """The objective and the largest violation."""
    functions = import_module("casadi").Function("functions", [model["x"]], [model["f"], model["g"]])
    f, g = (part.full().ravel() for part in functions(x))
    excess = [problem.row_lower - g, g - problem.row_upper, problem.lower - x, x - problem.upper]
    return float(f[0]), float(np.concatenate(excess).max())


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variables", nargs="?", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3, help="the fastest counts")
    parser.add_argument("--limit", type=float, default=600.0, metavar="SECONDS", help="for each solve")
    options = parser.parse_args(arguments)
    steps = options.variables // 3
    problem, model = optimal_control(steps), casadi_model(steps)
    with embedded(Settings(listen="127.0.0.1:0", workers=1)) as address, Client(address) as client:
        client.solve(optimal_control(10))  # waits for the worker to start
        runs = {"centralpath": fastest(remote(client, steps, options.limit), options.repeats)}
    runs["ipopt"] = fastest(ipopt(model, problem, options.limit), options.repeats)

    print(f"{len(problem.start):,} variables, {len(problem.row_lower):,} rows")
    print("solver       status    iterations   seconds     objective  violation")
    objectives, solved = [], True
    for name, (seconds, run) in runs.items():
        objective, violation = measured(model, problem, run.x)
        print(f"{name:13}{run.status:10}{run.iterations:10}{seconds:10.3f}{objective:14.8f}{violation:11.1e}")
        objectives.append(objective)
        solved &= run.status == "optimal" and violation <= FEASIBILITY_TOLERANCE
    if not solved or np.ptp(objectives) > OBJECTIVE_TOLERANCE * abs(objectives[0]):
        sys.exit("the solvers did not both reach the same optimum, so their times are not compared")
    print(f"Ipopt's time over centralpath's: {runs['ipopt'][0] / runs['centralpath'][0]:.2f}")


if __name__ == "__main__":
    main()
