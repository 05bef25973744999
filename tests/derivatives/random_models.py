"""Seeded random models that use every operation, each inside its domain."""

import numpy as np
import scipy.sparse as sp

from centralpath import Model


def _unit(u):
    return 0.8 * np.sin(u)


def _positive(u):
    return 1.5 + np.cos(u)


UNARY = [
    *(np.sin, np.cos, np.arctan, np.tanh, np.arcsinh, np.negative),
    *(lambda u, f=f: f(_unit(u)) for f in (np.exp, np.expm1, np.log1p, np.tan, np.sinh, np.cosh, np.square)),
    *(lambda u, f=f: f(_unit(u)) for f in (np.arcsin, np.arccos, np.arctanh)),
    *(lambda u, f=f: f(_positive(u)) for f in (np.sqrt, np.log, np.log10, np.log2, np.reciprocal)),
    *(lambda u, p=p: _positive(u) ** p for p in (0, 1, 0.5, -1, -2, 1.7)),
    *(lambda u, p=p: _unit(u) ** p for p in (2, 3, 4, 11)),
    lambda u: np.arccosh(1 + _positive(u)),
    lambda u: abs(-_positive(u)),
    lambda u: 1.5 ** _unit(u),
    lambda u: np.arctan2(u, 2.0),
    lambda u: 0.5 * u + 1,
    lambda u: u / 3,
]
BINARY = [
    lambda u, v: u + v,
    lambda u, v: u - 0.5 * v,
    lambda u, v: 0.3 * u * v,
    lambda u, v: u / (2 * _positive(v)),
    lambda u, v: _positive(u) ** _unit(v),
    lambda u, v: np.arctan2(u, _positive(v)),
    lambda u, v: (p := _positive(u)) ** p + p / p + np.arctan2(p, p),
]


def random_model(seed):
    """A problem, and its rows followed by its objective as one expression."""
    rng = np.random.default_rng(seed)
    model = Model()
    n = int(rng.choice([1, 3, 8, 12, 25]))
    pool = [model.variables(n, start=rng.uniform(-1, 1, n))]

    def pick(size=None):
        chosen = pool[-1 - min(len(pool) - 1, int(rng.exponential(4)))]
        return (
            chosen
            if size is None or len(chosen) in (1, size)
            else chosen[rng.integers(len(chosen), size=size)]
        )

    for _ in range(rng.integers(1, 30)):
        u, size = pick(), int(rng.integers(1, 20))
        match rng.integers(9):
            case 0 | 1 | 2:
                made = UNARY[rng.integers(len(UNARY))](u)
            case 3 | 4:
                made = BINARY[rng.integers(len(BINARY))](u, pick(len(u)))
            case 5:
                made = u.sum() / len(u) if rng.random() < 0.5 else pick(size)
            case 6:
                made = np.concatenate([u, rng.normal(size=2), pick()])[:: rng.choice([1, -1, 2])][:40]
            case _:
                dense = rng.normal(size=(size, len(u))) / np.sqrt(len(u))
                made = (sp.csr_array(dense * (dense > 0)) if rng.random() < 0.5 else dense) @ u
        pool.append(made)
    rows, objective = np.concatenate([pick(), pick()]), pick().sum() + pool[-1][0]
    model.constrain(rows <= 1)
    model.minimize(objective)
    return model.problem(), np.concatenate([rows, objective])
