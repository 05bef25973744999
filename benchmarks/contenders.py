"""Each solver behind one interface, at its default settings.

A contender first brings the problem to its solver's input form, and returns the call to be timed: set-up
and solve from those arrays. The problem is always a minimisation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import scipy.sparse as sp

import centralpath
from centralpath import QuadraticProgram

OURS = "centralpath"


@dataclass(frozen=True)
class Answer:
    """What a solver claims, with `Qx + c = A'y + z`. For `infeasible`, `y` and `z` are the proof."""

    status: str
    iterations: int
    x: Any
    y: Any
    z: Any


Solve = Callable[[], Answer]


def _hessian(problem: QuadraticProgram) -> Any:
    n = len(problem.c)
    return sp.csc_matrix((n, n)) if problem.Q is None else sp.csc_matrix(problem.Q)


def _ours(problem: QuadraticProgram, limit: float) -> Solve:
    def solve() -> Answer:
        result = centralpath.solve(problem, time_limit=limit)
        duals = result.certificate or result
        return Answer(result.status.value, result.iterations, result.x, duals.y, duals.z)

    return solve


def highs_model(problem: QuadraticProgram) -> Any:
    model = import_module("highspy").HighsModel()
    lp = model.lp_
    lp.num_row_, lp.num_col_ = problem.A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = problem.c.copy(), problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_ = problem.row_lower, problem.row_upper
    matrices = [(lp.a_matrix_, problem.A.tocsc())]
    if problem.Q is not None:
        model.hessian_.dim_ = len(problem.c)
        matrices.append((model.hessian_, sp.tril(_hessian(problem), format="csc")))
    for target, columns in matrices:
        target.start_, target.index_, target.value_ = columns.indptr, columns.indices, columns.data
    return model


def _highs(method: str, problem: QuadraticProgram, limit: float) -> Solve:
    highspy, model = import_module("highspy"), highs_model(problem)
    # Crossover finds a vertex, which no other contender is asked for.
    settings = {"output_flag": False, "solver": method, "run_crossover": "off", "time_limit": limit}

    def solve() -> Answer:
        highs = highspy.Highs()
        for name, value in settings.items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS refuses {name}={value}")
        highs.passModel(model)
        highs.run()
        found, iterations = highs.getSolution(), highs.getInfo().ipm_iteration_count
        status = highs.modelStatusToString(highs.getModelStatus()).lower()
        return Answer(status, iterations, found.col_value, found.row_dual, found.col_dual)

    return solve


def _piqp(problem: QuadraticProgram, _limit: float) -> Solve:
    piqp = import_module("piqp")
    equal = problem.row_lower == problem.row_upper
    data = {
        "P": _hessian(problem),
        "c": problem.c,
        "A": sp.csc_matrix(problem.A[equal]),
        "b": problem.row_lower[equal],
        "G": sp.csc_matrix(problem.A[~equal]),
        "h_l": problem.row_lower[~equal],
        "h_u": problem.row_upper[~equal],
        "x_l": problem.lower,
        "x_u": problem.upper,
    }
    original_order = np.argsort(np.argsort(~equal, kind="stable"))

    def solve() -> Answer:
        solver = piqp.SparseSolver()
        solver.setup(**data)
        status = _common_status(solver.solve().name.removeprefix("PIQP_"))
        found = solver.result
        y = np.concatenate([-found.y, found.z_l - found.z_u])[original_order]
        return Answer(status, found.info.iter, found.x.copy(), y, found.z_bl - found.z_bu)

    return solve


def _clarabel(problem: QuadraticProgram, limit: float) -> Solve:
    clarabel = import_module("clarabel")
    m, n = problem.A.shape
    lower, upper = np.append(problem.row_lower, problem.lower), np.append(problem.row_upper, problem.upper)
    # One row of `pick` for each cone constraint: the equations, the upper bounds, the negated lower bounds.
    each, equal = sp.eye_array(m + n, format="csr"), lower == upper
    pick = sp.vstack(
        [each[equal], each[~equal & (upper < np.inf)], -each[~equal & (lower > -np.inf)]]
    ).tocsr()
    sides = np.where(pick.data > 0, upper[pick.indices], -lower[pick.indices])
    matrix = sp.csc_matrix(pick @ sp.vstack([problem.A, sp.eye_array(n)]))
    equations = int(equal.sum())
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(sides) - equations)]
    triangle, to_bounds = sp.triu(_hessian(problem), format="csc"), -pick.T
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, limit

    def solve() -> Answer:
        found = clarabel.DefaultSolver(triangle, problem.c, matrix, sides, cones, settings).solve()
        duals = to_bounds @ np.array(found.z)
        return Answer(_common_status(str(found.status)), found.iterations, found.x, duals[:m], duals[m:])

    return solve


def _common_status(status: str) -> str:
    word = status.lower().replace("_", "")
    return {"solved": "optimal", "primalinfeasible": "infeasible", "dualinfeasible": "unbounded"}.get(
        word, word
    )


CONTENDERS: dict[str, Callable[[QuadraticProgram, float], Solve]] = {
    OURS: _ours,
    "highs-ipx": partial(_highs, "ipx"),
    "highs-hipo": partial(_highs, "hipo"),
    "piqp": _piqp,
    "clarabel": _clarabel,
}
LINEAR_ONLY = {"highs-ipx"}
