"""Code shared by the adapters for CVXPY, SciPy and AMPL."""

import os
from dataclasses import astuple
from typing import Any

from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Progress, Result, Status
from centralpath_client.caller_warnings import warn_caller
from centralpath_client.synchronous import Client

SERVER_VARIABLE = "CENTRALPATH_SERVER"
# These tools have a status for "probably solved". An inaccurate point with larger errors is a failure.
NEARLY_OPTIMAL_TOLERANCE = 1e-6
NEARLY_OPTIMAL_VIOLATION = 1e-4
EMPTY_BOUNDS_ADVICE = "correct or relax the bound"


def server_address(server: str | None) -> str | None:
    """The server to use, or None to solve locally. An empty `server` overrides the environment."""
    if not isinstance(server, str | None):
        raise InputError(f"server must be an address such as '127.0.0.1:50051', not {server!r}")
    return (os.environ.get(SERVER_VARIABLE, "") if server is None else server).strip() or None


def solve_at(problem: QuadraticProgram, server: str | None, *, verbose: bool, **options: Any) -> Result:
    """Solve on the server that `server_address` selects, or in this process."""
    if verbose:
        options.setdefault("on_progress", _print_progress)
    if (address := server_address(server)) is None:
        # Only a local solve loads the solver. `centralpath.solve` would attribute its warnings to this line.
        from centralpath.api.solve import run

        on_progress, start = options.pop("on_progress", None), options.pop("start", None)
        result = warn_caller(run(problem, Options.from_keywords(options), on_progress, start=start))
    else:
        with Client(address) as client:
            result = client.solve(problem, **options)
    if verbose:
        print(f"centralpath: {describe_status(result)}")
    return result


def describe_status(result: Result) -> str:
    return f"{result.status}: {result.message}" if result.message else result.status.value


def is_nearly_optimal(result: Result) -> bool:
    if result.status != Status.INACCURATE or result.violation.amount > NEARLY_OPTIMAL_VIOLATION:
        return False
    return all(error <= NEARLY_OPTIMAL_TOLERANCE for error in astuple(result.residuals))


def _print_progress(p: Progress) -> None:
    print(
        f"iteration {p.iteration:3d}  objective {p.objective: .9e}  primal {p.primal_residual:.1e}  "
        f"dual {p.dual_residual:.1e}  gap {p.gap:.1e}",
        flush=True,
    )
