"""An evaluator's results as dense arrays."""

import numpy as np


def values(evaluator, x):
    """The rows, then the objective."""
    rows = np.empty(evaluator.jacobian_pattern.shape[0])
    objective = evaluator.values(x, rows)
    return np.append(rows, objective)


def sparse_jacobian(evaluator, x):
    pattern = evaluator.jacobian_pattern
    gradient, entries = np.full(len(x), np.nan), np.full(pattern.nnz, np.nan)
    evaluator.derivatives(x, gradient, entries)
    return pattern._replace(data=entries).to_scipy(), gradient


def jacobian(evaluator, x):
    """Of the rows, then of the objective."""
    rows, gradient = sparse_jacobian(evaluator, x)
    return np.vstack([rows.toarray(), gradient])


def sparse_hessian(evaluator, x, weights):
    pattern = evaluator.hessian_pattern
    entries = np.full(pattern.nnz, np.nan)
    evaluator.hessian(x, weights[-1], weights[:-1], entries)
    return pattern._replace(data=entries).to_scipy()


def hessian(evaluator, x, weights):
    return sparse_hessian(evaluator, x, weights).toarray()


def differences(function, x, step=1e-4):
    """Central differences of fourth order, one column for each variable."""

    def along(h):
        return (8 * (function(x + h) - function(x - h)) - function(x + 2 * h) + function(x - 2 * h)) / 12

    return np.array([along(h) / step for h in step * np.eye(len(x))]).T


def assert_matches_differences(evaluator, x, weights, tolerance=1e-6):
    for pattern in (evaluator.jacobian_pattern, evaluator.hessian_pattern):
        assert pattern.to_scipy().has_canonical_format
    first, second = jacobian(evaluator, x), hessian(evaluator, x, weights)
    np.testing.assert_array_equal(second, second.T)
    for exact, estimate in (
        (first, differences(lambda p: values(evaluator, p), x)),
        (second, differences(lambda p: weights @ jacobian(evaluator, p), x)),
    ):
        assert np.isfinite(exact).all()
        np.testing.assert_allclose(exact, estimate, rtol=0, atol=tolerance * (1 + np.abs(exact).max()))
