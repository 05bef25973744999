"""Show how well given problems can use many threads, from their elimination trees, and measure all cores."""

import argparse
from pathlib import Path

import centralpath
from centralpath.driver.fallbacks import ConvexAttempt
from centralpath.driver.preprocessing import Preprocessed
from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.plan import choose_plan
from centralpath.linalg._panels import Panels
from centralpath.linalg._substitution import Substitution
from centralpath.linalg._team import Team
from centralpath.linalg.analysis import analyze
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram, minimization_data

MANY_THREADS = 32


def tree_limits(problem: QuadraticProgram) -> tuple[float, float]:
    """The factorisation's critical path as a fraction of its work, and the best speedup of a solve."""
    options = Options()
    monitor = Monitor(options)
    data = Preprocessed(minimization_data(problem), ConvexAttempt("standard"), options, monitor).scaled
    plan = choose_plan(KktMatrix(data.Q, data.A), data.row_lower != data.row_upper, options, monitor.stop)
    panels = Panels(analyze(plan.graph, plan.ordering))
    return panels.critical_path(), Substitution(panels, Team(1)).schedule.speedup(MANY_THREADS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="MPS or QPS files")
    print(
        f"problem              nonzeros  critical path  solves on {MANY_THREADS}  iterations  seconds  gain"
    )
    for path in parser.parse_args().files:
        problem = centralpath.read(path, relax_integers=True)
        if not isinstance(problem, QuadraticProgram):
            parser.error(f"{path} is not a linear or quadratic program")
        critical_path, solves = tree_limits(problem)
        serial, result = (centralpath.solve(problem, threads=threads) for threads in (1, None))
        if result.status != "optimal" or result.x.tobytes() != serial.x.tobytes():
            raise RuntimeError(f"{path} ended {result.status}, or depends on the number of threads")
        seconds = result.statistics.seconds["total"]
        print(
            f"{path.name.split('.')[0]:19} {result.statistics.factor_nonzeros:9} {critical_path:14.1%} "
            f"{solves:13.1f} {result.iterations:11} {seconds:8.2f} "
            f"{serial.statistics.seconds['total'] / seconds:5.2f}"
        )


if __name__ == "__main__":
    main()
