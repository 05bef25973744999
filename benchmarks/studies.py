"""Time regression and classification beside scikit-learn, and interconnect sizing beside CVXPY."""

import argparse
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import centralpath
from benchmarks import study_data
from benchmarks.isolation import NoResultError, SetDeadline, isolated
from benchmarks.timing import best_time
from centralpath.model.arrays import Floats

# Returns the objective and the solution.
SolveStudy = Callable[[Any], tuple[float, Floats]]

# A solve is repeated up to these limits, and the shortest time counts.
MAX_SOLVES, MAX_TOTAL_SECONDS = 3, 10.0
# For each study and peer: the module to import before timing, and the solve.
PEERS: dict[str, dict[str, tuple[str, SolveStudy]]] = {
    "regression": {
        "QuantileRegressor": ("sklearn.linear_model", study_data.quantile_regressor),
        "QuantileRegressor, ipm": (
            "sklearn.linear_model",
            partial(study_data.quantile_regressor, solver="highs-ipm"),
        ),
    },
    "classification": {
        "SVC, linear kernel": ("sklearn.svm", study_data.svc),
        "LinearSVC, hinge": ("sklearn.svm", study_data.linear_svc),
    },
    "sizing": {"CVXPY, Clarabel": ("cvxpy", study_data.geometric_program)},
}


def ours(study: Any) -> tuple[float, Floats]:
    """The time includes checking the data and making the tables."""
    result = centralpath.solve(replace(study))
    if result.status != "optimal":
        raise RuntimeError(result.status)
    return result.objective, result.x


def measure(
    make: Callable[[], Any], module: str, solve: SolveStudy, limit: float, set_deadline: SetDeadline
) -> tuple[float, float]:
    """Return the shortest time in seconds, and the objective."""
    warnings.simplefilter("ignore")  # if a peer stops early, its objective shows that
    study = make()
    import_module(module)

    def solve_before_deadline() -> float:
        set_deadline(limit)
        return solve(study)[0]

    return best_time(solve_before_deadline, MAX_SOLVES, min(MAX_TOTAL_SECONDS, limit / MAX_SOLVES))


def compare(kind: str, make: Callable[[], Any], limit: float, *, with_peers: bool) -> None:
    try:
        seconds, objective = isolated(partial(measure, make, "centralpath.api.solve", ours, limit))
    except NoResultError as cause:
        sys.exit(f"centralpath did not solve {kind}: {cause}")
    print(f"{kind} ({make().describe()})")
    print(f"  {'':24}{'seconds':>9}{'ratio':>9}  objective")
    print(f"  {'centralpath':24}{seconds:9.3f}{'':9}  {objective:.10g}", flush=True)
    for name, (module, solve) in PEERS[kind].items() if with_peers else ():
        try:
            theirs, value = isolated(partial(measure, make, module, solve, limit))
            line = f"{theirs:9.3f}{theirs / seconds:9.2f}  {value:.10g} ({value / objective - 1:+.1e})"
        except NoResultError as cause:
            timed_out = str(cause) == "time_limit"
            line = f"{f'>{limit:g}':>9}{f'>{limit / seconds:.0f}':>9}" if timed_out else f"  {cause}"
        print(f"  {name:24}{line}", flush=True)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(PEERS), nargs="+", default=list(PEERS))
    parser.add_argument("--samples", type=int, default=50_000)
    parser.add_argument("--features", type=int, default=20)
    parser.add_argument("--segments", type=int, default=10_000)
    parser.add_argument("--limit", type=float, default=120.0, metavar="SECONDS", help="for each solve")
    parser.add_argument("--no-peers", action="store_true")
    options = parser.parse_args(arguments)
    makers: dict[str, Callable[[], Any]] = {
        "regression": partial(study_data.regression, options.samples, options.features),
        "classification": partial(study_data.classification, options.samples, options.features),
        "sizing": partial(study_data.sizing, options.segments),
    }
    for kind in options.only:
        compare(kind, makers[kind], options.limit, with_peers=not options.no_peers)


if __name__ == "__main__":
    main()
