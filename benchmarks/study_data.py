"""Seeded studies of any size, and their solutions by scikit-learn and CVXPY."""

from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.studies import Bottleneck, Classification, Regression, Sizing
from centralpath.studies.sizing.circuit import Circuit


def regression(samples: int, features: int, seed: int = 0) -> Regression:
    """A linear function with heavy-tailed noise."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(samples, features))
    return Regression(features=X, targets=X @ rng.normal(size=features) + 3 + rng.standard_t(2, samples))


def classification(samples: int, features: int, seed: int = 0, noise: float = 0.3) -> Classification:
    """Points labelled by their side of a hyperplane, with noise. The penalty is 1."""
    rng = np.random.default_rng(seed)
    X, normal = rng.normal(size=(samples, features)), rng.normal(size=features)
    side = X @ normal / np.linalg.norm(normal) + 0.2 + noise * rng.normal(size=samples)
    return Classification(features=X, labels=np.where(side > 0, 1, -1), penalty=1.0)


def sizing(segments: int, seed: int = 0, reach: int = 50, gated: float = 0.1) -> Sizing:
    """A random tree, in which each segment's parent is among the `reach` segments before it.

    A fraction `gated` of the segments have a gate. Each leaf's delay limit is its delay at one random choice
    of widths, so the problem is feasible and many limits are active.
    """
    rng = np.random.default_rng(seed)
    index = np.arange(segments)
    parent = index - rng.integers(1, np.clip(index, 1, reach) + 1)
    at_gate = (rng.random(segments) < gated) | (parent < 0)
    is_leaf, widths = ~np.isin(index, parent), rng.uniform(0.3, 0.9, segments)
    before_gate = np.isin(index, parent[at_gate])
    groups = [index[first : first + 4] for first in range(0, segments - 4, 100)]
    study = Sizing(
        parents=[str(p + 1) if p >= 0 else "" for p in parent],
        length=rng.uniform(50, 500, segments),
        sheet_resistance=0.08,
        area_capacitance=5e-5,
        fringe_capacitance=4e-5,
        min_width=0.1,
        max_width=3.0,
        driver_resistance=at_gate * rng.uniform(10, 40, segments),
        load_capacitance=(is_leaf | before_gate) * rng.uniform(0.01, 0.05, segments),
        max_delay=1.0,
        bottlenecks=[Bottleneck(f"b{g[0]}", [str(s + 1) for s in g], widths[g].sum()) for g in groups],
    )
    circuit = Circuit(study)
    return replace(study, max_delay=np.where(is_leaf, circuit.delays(widths, circuit.loads(widths)), np.inf))


def quantile_regressor(study: Regression, solver: str = "highs") -> tuple[float, Floats]:
    """Return the objective, and the coefficients with the intercept last."""
    model = import_module("sklearn.linear_model").QuantileRegressor(
        alpha=0, fit_intercept=study.fit_intercept, solver=solver
    )
    model.fit(study.features, study.targets, study.weights)
    errors = np.abs(study.targets - model.predict(study.features))
    total = errors.sum() if study.weights is None else errors @ study.weights
    return float(total), np.append(model.coef_, model.intercept_)


def svc(study: Classification, penalty: float = 1.0, tolerance: float = 1e-3) -> tuple[float, Floats]:
    """Solve with libsvm, whose formulation is the same as centralpath's."""
    model = import_module("sklearn.svm").SVC(kernel="linear", C=penalty, tol=tolerance)
    return _hinge_fit(study, model, penalty)


def linear_svc(study: Classification) -> tuple[float, Floats]:
    """Solve with liblinear, which also penalises the intercept and stops after 1,000 passes."""
    model = import_module("sklearn.svm").LinearSVC(loss="hinge", C=study.penalty, random_state=0)
    return _hinge_fit(study, model, model.C)


def _hinge_fit(study: Classification, model: Any, penalty: float) -> tuple[float, Floats]:
    signs = np.where(study.labels == study.classes[1], 1, -1)
    w = model.fit(study.features, signs).coef_.ravel()
    slack = np.maximum(1 - signs * model.decision_function(study.features), 0)
    return float(w @ w / 2 + penalty * slack.sum()), np.append(w, model.intercept_)


def geometric_program(study: Sizing) -> tuple[float, Floats]:
    """Return the area and the widths. Loads and delays are variables, which keeps the program sparse."""
    cp = import_module("cvxpy")
    count, position = len(study.parents), study.positions()
    width, load, delay = ([cp.Variable(pos=True) for _ in range(count)] for _ in range(3))
    loads = [[study.area_capacitance[k] * study.length[k] * width[k]] for k in range(count)]
    rows = []
    for k, name in enumerate(study.parents):
        fixed = study.fringe_capacitance[k] * study.length[k] + study.load_capacitance[k]
        driver, gate = study.driver_resistance[k], study.gate_delay[k]
        loads[k] += [fixed] if fixed else []
        terms = [study.sheet_resistance[k] * study.length[k] * load[k] / width[k]]
        terms += ([driver * load[k]] if driver else []) + ([gate] if gate else [])
        if name:
            terms.append(delay[position[name]])
            loads[position[name]] += [] if driver or gate else [load[k]]
        rows += [sum(terms[1:], terms[0]) <= delay[k], width[k] >= study.min_width[k]]
        rows += [width[k] <= study.max_width[k]]
        rows += [delay[k] <= study.max_delay[k]] if np.isfinite(study.max_delay[k]) else []
    rows += [sum(terms[1:], terms[0]) <= load[k] for k, terms in enumerate(loads)]
    for bottleneck in study.bottlenecks:
        rows.append(
            cp.sum(cp.hstack([width[position[name]] for name in bottleneck.segments])) <= bottleneck.max_width
        )
    widths = cp.hstack(width)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(study.length, widths))), rows)
    return float(problem.solve(gp=True, solver="CLARABEL")), widths.value
