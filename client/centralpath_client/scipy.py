"""A replacement for `scipy.optimize.linprog`, with the same arguments and result."""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import OptimizeResult, OptimizeWarning  # noqa: TID251 (result types only, no solver)

from centralpath.model import checks
from centralpath.model.arrays import Floats
from centralpath.model.choices import CHOICES
from centralpath.model.errors import EmptyBoundsError, InputError
from centralpath.model.options import Options
from centralpath.model.quadratic import LinearProgram
from centralpath.model.result import DEFAULT_MESSAGES, Result, Status, default_advice
from centralpath_client.adapting import EMPTY_BOUNDS_ADVICE, solve_at

__all__ = ["linprog"]

_SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
# The options of ours that each accepted option sets. Feasibility has both a relative and an absolute test.
_OPTION_NAMES = {field.name: [field.name] for field in fields(Options) if field.name != "method"} | {
    "maxiter": ["iteration_limit"],
    "tol": ["tolerance"],
    "primal_feasibility_tolerance": ["tolerance", "feasibility_tolerance"],
    "dual_feasibility_tolerance": ["tolerance"],
    "ipm_optimality_tolerance": ["tolerance"],
}
_OUTCOMES = {
    Status.OPTIMAL: (0, "Optimization terminated successfully."),
    Status.ITERATION_LIMIT: (1, "Iteration limit reached."),
    Status.TIME_LIMIT: (1, "Time limit reached."),
    Status.INFEASIBLE: (2, "The problem is infeasible."),
    Status.UNBOUNDED: (3, "The problem is unbounded."),
}
_OTHER_OUTCOME = 4
_CONSTRAINT_KINDS = ("ineqlin", "eqlin", "lower", "upper")


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: object = None,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
    *,
    server: str | None = None,
) -> Any:
    """Minimise `c @ x` subject to `A_ub @ x <= b_ub`, `A_eq @ x == b_eq` and `bounds`.

    Args:
        c: The costs.
        A_ub: The matrix of the inequalities, dense or sparse.
        b_ub: Their right-hand sides.
        A_eq: The matrix of the equations, dense or sparse.
        b_eq: Their right-hand sides.
        bounds: One `(lower, upper)` pair for all variables, or one for each. None means no bound.
        method: One of centralpath's methods. Any of SciPy's method names selects `"auto"`.
        callback: Not supported.
        options: `maxiter`, `disp`, SciPy's tolerances, and the options of `centralpath.solve`. Any other
            option, or an invalid value, is ignored with an `OptimizeWarning`.
        x0: Ignored, with a warning.
        integrality: Integer variables are refused, except under the methods for which SciPy ignores them.
        server: The address of a server. By default it is read from `CENTRALPATH_SERVER`. If that is unset,
            or `server` is empty, the problem is solved in this process.

    Returns:
        A `scipy.optimize.OptimizeResult` with the same fields as that of SciPy's `linprog`.

    Raises:
        InputError: If the problem or `method` is invalid.
        TypeError: If an array does not hold numbers.
        NotImplementedError: If `callback` is given.
        ServiceError: If the call to the server fails.

    Example:
        >>> from centralpath_client.scipy import linprog
        >>> result = linprog([-3, -5], A_ub=[[0, 2], [3, 2]], b_ub=[12, 18])
        >>> result.status, round(result.fun, 4), result.x.round(4).tolist()
        (0, -36.0, [2.0, 6.0])
    """
    method = method.lower()
    if method not in (*_SCIPY_METHODS, *CHOICES["method"]):
        raise InputError(f"unknown method {method!r}; leave it out, or use one of SciPy's or centralpath's")
    if callback is not None:
        raise NotImplementedError("callback is not supported; options={'disp': True} shows progress")
    if x0 is not None:
        _warn("x0 is not used.")
    if np.any(integrality):
        if method not in _SCIPY_METHODS[1:]:
            raise InputError("integrality: centralpath solves only continuous problems")
        _warn(f"integrality is ignored, as SciPy's method {method!r} ignores it.")
    given = dict(options or {})
    verbose = given.pop("disp", False)
    if verbose not in (True, False):
        _warn(f"Option disp is ignored: it must be True or False, not {verbose!r}")
        verbose = False
    keywords = _keywords(given) | {"method": "auto" if method in _SCIPY_METHODS else method}

    cost = _vector("c", c)
    if not len(cost):
        raise InputError("c must not be empty")
    A_ub, b_ub = _rows("ub", A_ub, b_ub, len(cost))
    A_eq, b_eq = _rows("eq", A_eq, b_eq, len(cost))
    lower, upper = _bounds(bounds, len(cost))
    row_lower = np.concatenate([np.full(len(b_ub), -np.inf), b_eq])
    row_upper = np.concatenate([b_ub, b_eq])
    try:
        problem = LinearProgram(cost, sp.vstack([A_ub, A_eq]), row_lower, row_upper, lower, upper)
    except EmptyBoundsError as error:
        return _outcome(Status.INFEASIBLE, f"{error}; {EMPTY_BOUNDS_ADVICE}", 0)
    result = solve_at(problem, server, verbose=verbose, **keywords)
    outcome = _outcome(result.status, result.message, result.iterations)
    if result.certificate is None and np.isfinite(result.x).all():
        outcome.update(_point(problem, result, len(b_ub)))
    return outcome


def _warn(message: str, depth: int = 1) -> None:
    warnings.warn(message, OptimizeWarning, stacklevel=2 + depth)


def _keywords(options: Mapping[str, Any]) -> dict[str, Any]:
    """Translate SciPy's options to ours. As in SciPy, an unusable option is ignored with a warning."""
    if unknown := {name: value for name, value in options.items() if name not in _OPTION_NAMES}:
        _warn(f"Unrecognized options detected: {unknown}", depth=2)
    keywords: dict[str, Any] = {}
    for name, value in options.items():
        if name in unknown or value is None:
            continue
        if name == "presolve" and value in (0, 1):
            value = bool(value)
        try:
            Options.from_keywords(dict.fromkeys(_OPTION_NAMES[name], value))
        except InputError as error:
            _warn(f"Option {name} is ignored: {error}", depth=2)
        else:
            keywords |= {ours: min(value, keywords.get(ours, value)) for ours in _OPTION_NAMES[name]}
    return keywords


def _numbers(field: str, value: object) -> Floats:
    try:
        return np.asarray(value, dtype=np.float64)
    except ValueError as error:
        raise TypeError(f"{field} is not an array of numbers: {error}") from None


def _vector(field: str, value: object) -> Floats:
    return checks.finite_vector(field, np.atleast_1d(_numbers(field, value).squeeze()))


def _rows(kind: str, A: object, b: object, n: int) -> tuple["sp.csr_array[np.float64]", Floats]:
    table = A if sp.issparse(A) else _numbers(f"A_{kind}", [] if A is None else A)
    matrix = checks.finite_matrix(f"A_{kind}", table, n)
    sides = _vector(f"b_{kind}", [] if b is None else b)
    if len(sides) != matrix.shape[0]:
        raise InputError(f"b_{kind} has length {len(sides)}, but A_{kind} has {matrix.shape[0]} rows")
    return matrix, sides


def _bounds(bounds: object, n: int) -> tuple[Floats, Floats]:
    """Expand one pair, or one pair per variable. None, which numpy converts to NaN, means no bound."""
    try:
        pairs = np.atleast_2d(np.asarray([] if bounds is None else bounds, dtype=np.float64))
    except ValueError as error:
        raise InputError(f"bounds must be pairs of numbers or None: {error}") from None
    if not pairs.size:
        pairs = np.array([[0.0, np.inf]])
    if pairs.shape not in ((n, 2), (1, 2), (2, 1)):
        raise InputError(f"bounds must be one pair or {n} pairs, but has shape {pairs.shape}")
    lower, upper = np.broadcast_to(pairs.reshape(-1, 2), (n, 2)).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _outcome(status: Status, note: str, iterations: int) -> Any:
    """An `OptimizeResult` with a status but no point."""
    code, message = _OUTCOMES.get(status, (_OTHER_OUTCOME, f"The solve ended as {status}."))
    point: dict[str, Any] = dict.fromkeys(("x", "fun", "slack", "con"))
    point |= {kind: _result(residual=None, marginals=None) for kind in _CONSTRAINT_KINDS}
    if status in _OUTCOMES and note == DEFAULT_MESSAGES.get(status):
        note = default_advice(status)  # SciPy's sentence already gives the reason
    message += f" ({note})" if note else ""
    return _result(**point, status=code, success=code == 0, message=message, nit=iterations, crossover_nit=0)


def _point(problem: LinearProgram, result: Result, inequalities: int) -> dict[str, Any]:
    x = np.array(result.x)
    slack, con = np.split(problem.row_upper - problem.A @ x, [inequalities])
    y_ub, y_eq = np.split(np.array(result.y), [inequalities])
    return {
        "x": x,
        "fun": result.objective,
        "slack": slack,
        "con": con,
        "ineqlin": _result(residual=slack, marginals=y_ub),
        "eqlin": _result(residual=con, marginals=y_eq),
        "lower": _result(residual=x - problem.lower, marginals=np.maximum(result.z, 0.0)),
        "upper": _result(residual=problem.upper - x, marginals=np.minimum(result.z, 0.0)),
    }


def _result(**entries: object) -> Any:
    return OptimizeResult(**entries)  # a wrapper, because SciPy's stubs reject keyword arguments
