"""Regression and portfolio problems, whose matrices have a few dense columns or rows."""

import numpy as np
import scipy.sparse as sp

from centralpath.generators.arguments import MAX_SIZE_PRODUCT, check_sizes, seeded_rng
from centralpath.model.quadratic import LinearProgram, QuadraticProgram

RISK_AVERSION = 5.0
MAX_HOLDING = 20.0  # as a multiple of the holding in an equally weighted portfolio
EXPOSED_FRACTION = 0.5  # of the assets are exposed to each factor other than the market


def l1_regression(samples: int, features: int, seed: int = 0) -> LinearProgram:
    """Generate a least-absolute-deviations regression on data with heavy-tailed noise.

    Args:
        samples: The number of observations.
        features: The number of coefficients, including the intercept.
        seed: The seed of the random numbers. The same arguments always give the same problem.

    Returns:
        A problem with one equation for each sample. Its variables are the coefficients, which are free and
        have dense columns, then the positive parts of the residuals, then their negative parts.

    Raises:
        InputError: If a size is not a positive integer, the product of the sizes exceeds 100
            million, or the seed is negative.

    Example:
        >>> from centralpath import solve
        >>> from centralpath.generators import l1_regression
        >>> problem = l1_regression(samples=100, features=3)
        >>> problem.A.shape, str(solve(problem).status)
        ((100, 203), 'optimal')
    """
    check_sizes(MAX_SIZE_PRODUCT, samples=samples, features=features)
    rng = seeded_rng(seed)
    correlated = rng.normal(size=(samples, features)) + 0.5 * rng.normal(size=(samples, 1))
    units = rng.lognormal(0.0, 1.0, features)
    data = correlated * units
    data[:, 0] = 1.0  # the intercept
    target = data @ (rng.normal(size=features) / units) + rng.standard_t(2, samples)
    errors = sp.eye_array(samples, format="csr")
    return LinearProgram(
        c=np.repeat([0.0, 1.0], [features, 2 * samples]),
        A=sp.hstack([sp.csr_array(data), errors, -errors]),
        row_lower=target,
        row_upper=target,
        lower=np.repeat([-np.inf, 0.0], [features, 2 * samples]),
        name=f"l1-regression-{samples}x{features}",
    )


def portfolio(assets: int, factors: int, seed: int = 0) -> QuadraticProgram:
    """Generate a long-only mean-variance portfolio problem with a factor model of risk.

    Args:
        assets: The number of assets.
        factors: The number of risk factors, including the market.
        seed: The seed of the random numbers. The same arguments always give the same problem.

    Returns:
        A problem whose variables are the holdings, then the portfolio's exposure to each factor. Holdings
        are scaled so that the equally weighted portfolio, which is feasible, holds 1 of each asset.

    Raises:
        InputError: If a size is not a positive integer, the product of the sizes exceeds 100
            million, or the seed is negative.

    Example:
        >>> from centralpath import solve
        >>> from centralpath.generators import portfolio
        >>> problem = portfolio(assets=50, factors=3)
        >>> problem.A.shape, str(solve(problem).status)
        ((4, 53), 'optimal')
    """
    check_sizes(MAX_SIZE_PRODUCT, assets=assets, factors=factors)
    rng = seeded_rng(seed)
    loadings = rng.normal(size=(factors, assets)) * (rng.random((factors, assets)) < EXPOSED_FRACTION)
    loadings[0] = rng.normal(1.0, 0.3, assets)  # the market
    factor_variance = 0.16**2 / np.arange(1, factors + 1)
    specific_variance = rng.lognormal(np.log(0.25), 0.4, assets) ** 2
    returns = loadings.T @ (0.3 * factor_variance) + rng.normal(0.02, 0.02, assets)
    exposures_and_budget = sp.csr_array(np.vstack([loadings, np.ones(assets)]))
    rhs = np.append(np.zeros(factors), assets)
    # The objective is the utility of the whole fund, whose holdings add up to `assets`.
    curvature = RISK_AVERSION / assets * np.concatenate([specific_variance, factor_variance])
    return QuadraticProgram(
        c=np.concatenate([-returns, np.zeros(factors)]),
        A=sp.hstack([exposures_and_budget, -sp.eye_array(factors + 1, factors)]),
        row_lower=rhs,
        row_upper=rhs,
        lower=np.repeat([0.0, -np.inf], [assets, factors]),
        upper=np.repeat([MAX_HOLDING, np.inf], [assets, factors]),
        Q=sp.diags_array(curvature),
        name=f"portfolio-{assets}x{factors}",
    )
