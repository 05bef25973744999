"""Time one numeric factorisation of given problems' KKT systems, by the project's LDL and by CHOLMOD."""

import argparse
from pathlib import Path

import numpy as np

import centralpath
from benchmarks.timing import best_time
from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.system import KktSystem
from centralpath.linalg.factorization import PivotRule
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticData, minimization_data
from centralpath.model.stop import Stop
from centralpath.presolve.scaling import Scaling

RULE = PivotRule(floor=0.0, replacement=1.0, enforce_signs=True)
MAX_FACTORIZATIONS = 20


def best_seconds(data: QuadraticData, options: Options) -> tuple[float, int]:
    """The shortest time of a factorisation with its assembly, and the factor's nonzeros."""
    m, n = data.A.shape
    system = KktSystem(KktMatrix(data.Q, data.A), np.ones(m, bool), options, Stop())
    diagonal, shift = np.concatenate([np.ones(n), -np.ones(m)]), np.zeros(n + m)

    def factor() -> None:
        if (inertia := system.factor(diagonal, shift, RULE, Stop())) != (n, m, 0):
            raise RuntimeError(f"{options.factorization} found the inertia {inertia}, not {n} and {m}")

    factor()  # the first call allocates memory, so it is not timed
    return best_time(factor, MAX_FACTORIZATIONS)[0], system.plan.ordering.nonzeros


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="MPS or QPS files")
    print("problem        system      nonzeros  ldl ms  ldl, 1 thread  cholmod ms  cholmod / ldl")
    for path in parser.parse_args().files:
        problem = centralpath.read(path)
        if not isinstance(problem, centralpath.QuadraticProgram):
            parser.error(f"{path} is not a linear or quadratic program")
        data = Scaling(minimization_data(problem)).scaled
        for kkt in ("augmented", "normal"):
            ours, nonzeros = best_seconds(data, Options(kkt=kkt, factorization="ldl"))
            serial = best_seconds(data, Options(kkt=kkt, factorization="ldl", threads=1))[0]
            # CHOLMOD gets the same ordering, and the better of its thread counts.
            theirs = min(
                best_seconds(data, Options(kkt=kkt, factorization="cholmod", threads=threads))[0]
                for threads in ((1, None) if kkt == "normal" else (1,))
            )
            print(
                f"{path.name.split('.')[0]:14} {kkt:10} {nonzeros:9} {1e3 * ours:7.2f} {1e3 * serial:14.2f} "
                f"{1e3 * theirs:11.2f} {theirs / ours:14.1f}"
            )


if __name__ == "__main__":
    main()
