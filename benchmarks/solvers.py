"""centralpath and its peers for linear and quadratic programs, behind one interface and at default settings.

Each function converts a minimisation problem to its solver's input form, and returns the call to be timed.
That call sets up the solver from those arrays and solves.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import scipy.sparse as sp

import centralpath
from centralpath import QuadraticProgram
from centralpath.model.problem import Problem

OURS = "centralpath"


@dataclass(frozen=True)
class Answer:
    """A solver's answer, with the signs of `Result`. For `infeasible`, `y` and `z` are the certificate."""

    status: str
    iterations: int
    x: Any
    y: Any
    z: Any
    objective: float = math.nan
    fallbacks: tuple[str, ...] = ()


Solve = Callable[[], Answer]


def _hessian(problem: QuadraticProgram) -> Any:
    n = len(problem.c)
    return sp.csc_matrix((n, n)) if problem.Q is None else sp.csc_matrix(problem.Q)


def centralpath_solve(problem: Problem, limit: float) -> Solve:
    def solve() -> Answer:
        result = centralpath.solve(problem, time_limit=limit)
        duals, fallbacks = result.certificate or result, result.statistics.fallbacks
        status = result.status.value
        return Answer(status, result.iterations, result.x, duals.y, duals.z, result.objective, fallbacks)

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


def highs_solve(method: str, problem: QuadraticProgram, limit: float) -> Solve:
    highspy, model = import_module("highspy"), highs_model(problem)
    # Crossover is off because the other interior-point solvers do not compute a vertex either.
    settings = {"output_flag": False, "solver": method, "run_crossover": "off", "time_limit": limit}

    def solve() -> Answer:
        highs = highspy.Highs()
        for name, value in settings.items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS rejected the option {name}={value}")
        highs.passModel(model)
        highs.run()
        solution, info = highs.getSolution(), highs.getInfo()
        iterations = info.simplex_iteration_count if method == "simplex" else info.ipm_iteration_count
        status = highs.modelStatusToString(highs.getModelStatus()).lower()
        return Answer(status, iterations, solution.col_value, solution.row_dual, solution.col_dual)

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
        solution = solver.result
        y = np.concatenate([-solution.y, solution.z_l - solution.z_u])[original_order]
        return Answer(status, solution.info.iter, solution.x.copy(), y, solution.z_bl - solution.z_bu)

    return solve


def _clarabel(problem: QuadraticProgram, limit: float) -> Solve:
    clarabel = import_module("clarabel")
    m, n = problem.A.shape
    lower, upper = np.append(problem.row_lower, problem.lower), np.append(problem.row_upper, problem.upper)
    # `select` has a row for each cone constraint: the equations, upper bounds and negated lower bounds.
    identity, equal = sp.eye_array(m + n, format="csr"), lower == upper
    select = sp.vstack(
        [identity[equal], identity[~equal & (upper < np.inf)], -identity[~equal & (lower > -np.inf)]]
    ).tocsr()
    rhs = np.where(select.data > 0, upper[select.indices], -lower[select.indices])
    matrix = sp.csc_matrix(select @ sp.vstack([problem.A, sp.eye_array(n)]))
    equations = int(equal.sum())
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(rhs) - equations)]
    triangle, to_bounds = sp.triu(_hessian(problem), format="csc"), -select.T
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, limit

    def solve() -> Answer:
        solution = clarabel.DefaultSolver(triangle, problem.c, matrix, rhs, cones, settings).solve()
        duals = to_bounds @ np.array(solution.z)
        return Answer(
            _common_status(str(solution.status)), solution.iterations, solution.x, duals[:m], duals[m:]
        )

    return solve


def _common_status(status: str) -> str:
    word = status.lower().replace("_", "")
    return {"solved": "optimal", "primalinfeasible": "infeasible", "dualinfeasible": "unbounded"}.get(
        word, word
    )


SOLVERS: dict[str, Callable[[QuadraticProgram, float], Solve]] = {
    OURS: centralpath_solve,
    "highs-ipx": partial(highs_solve, "ipx"),
    "highs-hipo": partial(highs_solve, "hipo"),
    "piqp": _piqp,
    "clarabel": _clarabel,
}
LINEAR_ONLY = {"highs-ipx"}
