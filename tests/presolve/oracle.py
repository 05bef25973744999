"""Interior solutions from Clarabel, and checks of solutions and certificates that share no code with ours."""

import clarabel
import numpy as np
import scipy.sparse as sp

from centralpath.model.quadratic import QuadraticProgram, minimization_data

STATUSES = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}


def program(c, A, row_lower=None, row_upper=None, lower=None, upper=None, Q=None, offset=0.0):
    return minimization_data(QuadraticProgram(c, A, row_lower, row_upper, lower, upper, Q, offset))


def interior_solve(p, tolerance=1e-10):
    """Status, x, y and z. For `infeasible`, y and z are the proof; for `unbounded`, x is the ray."""
    m, n = p.A.shape
    # One more column, fixed by a row of its own, because Clarabel takes no empty problem.
    M = sp.block_diag([sp.vstack([p.A.to_scipy(), sp.eye_array(n)]), [[1.0]]], format="csr")
    lower, upper = np.r_[p.row_lower, p.lower, 0], np.r_[p.row_upper, p.upper, 0]
    equal = lower == upper
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.tol_infeas_abs = settings.tol_infeas_rel = tolerance
    found = clarabel.DefaultSolver(
        sp.triu(sp.block_diag([p.Q.to_scipy(), [[0.0]]]), format="csc"),
        np.r_[p.c, 0],
        sp.vstack([M[equal], M[above], -M[below]], format="csc"),
        np.r_[upper[equal], upper[above], -lower[below]],
        [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))],
        settings,
    ).solve()
    w, parts = np.zeros(len(lower)), np.split(np.array(found.z), np.cumsum([equal.sum(), above.sum()]))
    w[equal] -= parts[0]
    w[above] -= parts[1]
    w[below] += parts[2]
    return STATUSES.get(str(found.status), "failed"), np.array(found.x)[:n], w[:m], w[m:-1]


def without_objective(p):
    return program(0 * p.c, p.A.to_scipy(), *p[2:6])


def directions(p):
    """The linear program that is unbounded exactly if p has a ray."""
    row_lower, row_upper, lower, upper = (np.where(np.isfinite(bound), 0, bound) for bound in p[2:6])
    A, flat = sp.vstack([p.A.to_scipy(), p.Q.to_scipy()]), np.zeros(len(p.c))
    return program(p.c, A, np.r_[row_lower, flat], np.r_[row_upper, flat], lower, upper)


def max_abs(*vectors):
    return max(np.abs(v).max(initial=0) for v in vectors)


def violation(values, lower, upper):
    return np.maximum(0, np.maximum(lower - values, values - upper))


def dual_objective(p, y, z):
    w = np.r_[y, z]
    active_bound = np.where(w > 0, np.r_[p.row_lower, p.lower], np.r_[p.row_upper, p.upper])
    assert np.isfinite(active_bound[w != 0]).all(), "the multiplier of an infinite bound is not zero"
    return w[w != 0] @ active_bound[w != 0]


def objective(p, x):
    return p.c @ x + x @ (p.Q.to_scipy() @ x) / 2 + p.offset


def primal_error(p, x):
    Ax = p.A.to_scipy() @ x
    return max_abs(violation(Ax, p.row_lower, p.row_upper), violation(x, p.lower, p.upper)) / (
        1 + max_abs(Ax, x)
    )


def solution_error(p, x, y, z):
    Qx, Aty = p.Q.to_scipy() @ x, p.A.to_scipy().T @ y
    dual = max_abs(Qx + p.c - Aty - z) / (1 + max_abs(Qx, p.c, Aty, z))
    gap = abs(p.c @ x + x @ Qx - dual_objective(p, y, z)) / (1 + abs(objective(p, x)))
    return np.max([primal_error(p, x), dual, gap])


def farkas_error(p, y, z):
    value = dual_objective(p, y, z)
    return max_abs(p.A.to_scipy().T @ y + z) / value if value > 0 else np.inf


def ray_error(p, d):
    cone = directions(p)
    error = max_abs(violation(cone.A.to_scipy() @ d, *cone[2:4]), violation(d, *cone[4:6]))
    return error / -(p.c @ d) if p.c @ d < 0 else np.inf


def assert_well_formed(p):
    m, n = p.A.shape
    assert p.Q.shape == (n, n)
    for matrix in (p.A, p.Q):
        assert matrix.indptr.dtype == matrix.indices.dtype == np.int32
        matrix.to_scipy().check_format()
        assert matrix.to_scipy().has_canonical_format
    assert np.isfinite(np.r_[p.c, p.A.data, p.Q.data, p.offset]).all()
    for lower, upper, count in ((p.row_lower, p.row_upper, m), (p.lower, p.upper, n)):
        assert len(lower) == len(upper) == count
        assert ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all()
