"""What each status claims, checked with plain numpy."""

import numpy as np

CLOSE = 1e-6


def _top(*vectors):
    return max(np.abs(vector).max(initial=0) for vector in vectors)


def _priced(multipliers, lower, upper):
    used = multipliers != 0
    return multipliers[used] @ np.where(multipliers > 0, lower, upper)[used]


def assert_feasible(p, x):
    assert ((p.lower <= x) & (x <= p.upper)).all()
    Ax, slack = p.A @ x, CLOSE * (1 + abs(p.A) @ abs(x))
    assert ((p.row_lower - slack <= Ax) & (Ax <= p.row_upper + slack)).all()


def assert_optimal(p, result):
    assert result.status == "optimal"
    x, sense = result.x, -1 if p.maximize else 1
    assert_feasible(p, x)
    Qx = 0 * x if p.Q is None else p.Q @ x
    Aty = p.A.T @ result.y
    assert _top(Qx + p.c - Aty - result.z) <= CLOSE * (1 + _top(Qx, p.c, Aty, result.z))
    value = p.c @ x + x @ Qx / 2
    bound = _priced(sense * result.y, p.row_lower, p.row_upper) + _priced(sense * result.z, p.lower, p.upper)
    assert abs(sense * bound - x @ Qx / 2 - value) <= CLOSE * (1 + abs(value))
    rounding = 0 if p.Q is None else 1e-16 * abs(x) @ abs(p.Q) @ abs(x)  # of `value`
    assert abs(value + p.offset - result.objective) <= 1e-9 * (1 + abs(value)) + rounding


def assert_infeasible(p, result):
    assert result.status == "infeasible"
    y, z = result.certificate.y, result.certificate.z
    margin = _priced(y, p.row_lower, p.row_upper) + _priced(z, p.lower, p.upper)
    assert margin > 0
    assert _top(p.A.T @ y + z) <= CLOSE * margin


def assert_unbounded(p, result):
    assert result.status == "unbounded"
    assert_feasible(p, result.x)
    ray = result.certificate.ray
    descent = p.c @ ray * (1 if p.maximize else -1)
    assert descent > 0
    for change, lower, upper in ((ray, p.lower, p.upper), (p.A @ ray, p.row_lower, p.row_upper)):
        assert _top(change[np.isfinite(np.where(change > 0, upper, lower))]) <= CLOSE * descent
    assert p.Q is None or _top(p.Q @ ray) <= CLOSE * descent
