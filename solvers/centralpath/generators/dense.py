"""Problems from data, whose matrices have a few dense columns or rows."""

import numpy as np
import scipy.sparse as sp

from centralpath.generators.arguments import MAX_SIZE_PRODUCT, seeded
from centralpath.model.quadratic import LinearProgram, QuadraticProgram

RISK_AVERSION = 5.0
LARGEST_HOLDING = 20.0  # times an equal share
EXPOSED_SHARE = 0.5  # of the assets, to each factor but the market


def l1_regression(samples: int, features: int, seed: int = 0) -> LinearProgram:
    """The fit with the least sum of absolute errors, to data with heavy-tailed noise.

    The variables are the free coefficients, whose columns are dense, then two per sample: the error's
    positive and negative parts.
    """
    rng = seeded(seed, MAX_SIZE_PRODUCT, samples=samples, features=features)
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
    """The long-only portfolio with the best trade of return against variance, under a factor model.

    The variables are the holdings, in units of an equal share, then the portfolio's exposure to each
    factor. Equal shares are feasible.
    """
    rng = seeded(seed, MAX_SIZE_PRODUCT, assets=assets, factors=factors)
    loadings = rng.normal(size=(factors, assets)) * (rng.random((factors, assets)) < EXPOSED_SHARE)
    loadings[0] = rng.normal(1.0, 0.3, assets)  # the market
    factor_variance = 0.16**2 / np.arange(1, factors + 1)
    own_variance = rng.lognormal(np.log(0.25), 0.4, assets) ** 2
    returns = loadings.T @ (0.3 * factor_variance) + rng.normal(0.02, 0.02, assets)
    sides = np.append(np.zeros(factors), assets)
    # The objective is the utility of the whole fund, which is worth `assets` equal shares.
    curvature = RISK_AVERSION / assets * np.concatenate([own_variance, factor_variance])
    return QuadraticProgram(
        c=np.concatenate([-returns, np.zeros(factors)]),
        A=sp.hstack(
            [sp.csr_array(np.vstack([loadings, np.ones(assets)])), -sp.eye_array(factors + 1, factors)]
        ),
        row_lower=sides,
        row_upper=sides,
        lower=np.repeat([0.0, -np.inf], [assets, factors]),
        upper=np.repeat([LARGEST_HOLDING, np.inf], [assets, factors]),
        Q=sp.diags_array(curvature),
        name=f"portfolio-{assets}x{factors}",
    )
