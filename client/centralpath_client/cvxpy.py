"""A CVXPY solver for linear and quadratic programs: `problem.solve(solver=Centralpath())`."""

import copy
from typing import Any

import cvxpy.settings as s
import numpy as np
import scipy.sparse as sp
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from centralpath.model.arrays import Floats
from centralpath.model.errors import EmptyBoundsError
from centralpath.model.methods import METHODS
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result, Status
from centralpath_client.adapting import describe_status, is_nearly_optimal, solve_at
from centralpath_client.bound_rows import BoundRows
from centralpath_client.errors import ServiceError

__all__ = ["Centralpath"]

_BOUND_ROWS = "bound_rows"  # our key in CVXPY's inverse data
_STATUSES = {
    Status.OPTIMAL: s.OPTIMAL,
    Status.INFEASIBLE: s.INFEASIBLE,
    Status.UNBOUNDED: s.UNBOUNDED,
    Status.ITERATION_LIMIT: s.USER_LIMIT,
    Status.TIME_LIMIT: s.USER_LIMIT,
}


class Centralpath(QpSolver):  # type: ignore[misc]
    """A CVXPY solver for linear and convex quadratic programs.

    Pass an instance as `problem.solve(solver=...)`. CVXPY calls its methods; you do not need to.

    Args:
        server: The address of a server. By default it is read from `CENTRALPATH_SERVER`. If that is unset,
            or `server` is empty, the problem is solved in this process.
        **options: The options of `centralpath.solve`. Keywords given to `problem.solve` override them.

    Raises:
        InputError: If an option is unknown or invalid.

    Example:
        >>> import cvxpy as cp
        >>> from centralpath_client.cvxpy import Centralpath
        >>> x = cp.Variable(2, nonneg=True)
        >>> constraints = [x <= [4, 6], 3 * x[0] + 2 * x[1] <= 18]
        >>> problem = cp.Problem(cp.Maximize(3 * x[0] + 5 * x[1]), constraints)
        >>> round(float(problem.solve(solver=Centralpath())), 4)
        36.0
    """

    # If this is true, CVXPY also infers bounds for its auxiliary variables. They can be wrong: a matrix times
    # a free variable gets the bound NaN, which `multiply` turns into 0. Even a valid one can take over a
    # constraint's multiplier. So the user's bounds arrive as rows, and `apply` restores them.
    BOUNDED_VARIABLES = False

    def __init__(self, server: str | None = None, **options: Any) -> None:
        super().__init__()
        Options.from_keywords(options)
        self._server, self._options = server, options

    # CVXPY reuses a compiled problem only if the solver compares equal to the previous one.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Centralpath) and self._settings() == other._settings()

    def __hash__(self) -> int:
        return hash(self._settings())

    def _settings(self) -> tuple[object, ...]:
        return self._server, frozenset(self._options.items())

    def name(self) -> str:
        """Return the name under which CVXPY reports this solver."""
        return "CENTRALPATH"

    def import_solver(self) -> None:
        """Do nothing, since the solver is installed together with this class."""

    def cite(self, data: object) -> str:
        """Return a BibTeX entry for centralpath.

        Args:
            data: CVXPY's problem data, which is not used.
        """
        title = "centralpath: a solver service for large sparse optimisation"
        return "@misc{centralpath,\n  title = {" + title + "}\n}"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """Convert a compiled problem to arrays, and restate its rows that bound one variable as bounds.

        Presolve would do the same, but a warm start skips presolve.

        Args:
            problem: CVXPY's parametrised cone program.

        Returns:
            The data for `solve_via_data`, and the inverse data for `invert`.
        """
        data, inverse_data = super().apply(problem)
        F, g = sp.csr_array(data[s.F]), data[s.G]
        bounds = inverse_data[_BOUND_ROWS] = BoundRows(F, g)
        dims = copy.copy(data[s.DIMS])  # the original belongs to the compiled problem, which is reused
        dims.nonneg = int(bounds.kept.sum())
        data |= {s.F: F[bounds.kept], s.G: g[bounds.kept], s.DIMS: dims, "n_ineq": dims.nonneg}
        return data | {s.LOWER_BOUNDS: bounds.lower, s.UPPER_BOUNDS: bounds.upper}, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Result | None:
        """Solve a problem that CVXPY has compiled.

        Args:
            data: The problem in CVXPY's standard form for quadratic programs.
            warm_start: Whether to start from the last optimal result in `solver_cache`.
            verbose: Whether to print each iteration.
            solver_opts: The keywords that were given to `problem.solve`.
            solver_cache: CVXPY's storage for this problem between solves.

        Returns:
            The result, or None if no finite value can meet some bound, which needs no solve.

        Raises:
            cvxpy.SolverError: If the call to the server fails.
        """
        options = self._options | (solver_opts or {})
        options.pop("use_quad_obj", None)  # an option of CVXPY's, which it also passes to the solver
        server = options.pop("server", self._server)
        try:
            problem = _to_program(data)
        except EmptyBoundsError:
            return None
        cache = {} if solver_cache is None else solver_cache
        last = cache.get(self.name())
        # Passing a start to a method that does not read one would warn of something the user did not set.
        method = METHODS.get(options.get("method", "auto"))
        warm_start = warm_start and (method is None or "start" in method.options)
        if warm_start and last is not None and (len(last.y), len(last.x)) == problem.A.shape:
            options.setdefault("start", last)
        try:
            result = solve_at(problem, server, verbose=verbose, **options)
        except ServiceError as error:
            raise SolverError(f"centralpath: {error}") from error
        cache[self.name()] = result if result.status == Status.OPTIMAL else None
        return result

    def invert(self, solution: Result | None, inverse_data: Any) -> Any:
        """Convert a result to CVXPY's form.

        Args:
            solution: The value that `solve_via_data` returned.
            inverse_data: CVXPY's record of the variables and constraints.

        Returns:
            A CVXPY `Solution`.

        Raises:
            cvxpy.SolverError: If the solve ended without a usable point or a certificate.
        """
        if solution is None:
            return failure_solution(s.INFEASIBLE, {s.NUM_ITERS: 0})
        status = s.OPTIMAL_INACCURATE if is_nearly_optimal(solution) else _STATUSES.get(solution.status)
        stats = {
            s.SOLVE_TIME: solution.statistics.seconds.get("total"),
            s.NUM_ITERS: solution.iterations,
            s.EXTRA_STATS: solution,
        }
        if status in s.INF_OR_UNB:
            proof = solution.certificate
            if proof is None or proof.y is None or proof.z is None:
                return failure_solution(status, stats)
            return failure_solution(status, stats, self._duals(proof.y, proof.z, inverse_data))
        if status is None or not np.isfinite(solution.x).all():
            raise SolverError(f"centralpath found no solution: {describe_status(solution)}")
        value = solution.objective + inverse_data[s.OFFSET]
        primal = {inverse_data[self.VAR_ID]: np.array(solution.x)}
        return Solution(status, value, primal, self._duals(solution.y, solution.z, inverse_data), stats)

    def _duals(self, y: Floats, z: Floats, inverse_data: Any) -> Any:
        """The sign changes because CVXPY adds multiplier terms to the Lagrangian, and we subtract them."""
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        equations, inequalities = np.split(y, [inverse_data[self.DIMS].zero])
        y = np.concatenate([equations, inverse_data[_BOUND_ROWS].multipliers(inequalities, z)])
        return get_dual_values(-y, extract_dual_value, constraints)


def _to_program(data: dict[str, Any]) -> QuadraticProgram:
    """Convert from CVXPY's form: minimise `x'Px/2 + q'x` subject to `Ax = b`, `Fx <= g` and bounds."""
    P, b, g = data[s.P], data[s.B], data[s.G]
    return QuadraticProgram(
        c=data[s.Q],
        A=sp.vstack([data[s.A], data[s.F]]),
        row_lower=np.concatenate([b, np.full(len(g), -np.inf)]),
        row_upper=np.concatenate([b, g]),
        lower=data[s.LOWER_BOUNDS],
        upper=data[s.UPPER_BOUNDS],
        Q=(P + P.T) / 2 if P.nnz else None,
    )
