"""Compares the reader and the derivatives with CasADi's. As a script, on each .nl file that is named."""

import gzip
import sys
import tempfile
from pathlib import Path

import casadi as ca
import numpy as np

import centralpath
from centralpath.derivatives import evaluator_for
from tests.derivatives import dense

TOLERANCE = 1e-9  # of the largest entry of each vector or matrix
DIRECTIONS = 2


def assert_agrees_with_casadi(path):
    """Returns how many of the points tried gave finite values throughout."""
    problem = centralpath.read(path)
    nl = ca.NlpBuilder()
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "model.nl")
        plain.write_bytes(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
        nl.import_nl(str(plain))
    for ours, theirs in zip(
        (problem.lower, problem.upper, problem.row_lower, problem.row_upper, problem.start),
        (nl.x_lb, nl.x_ub, nl.g_lb, nl.g_ub, nl.x_init),
        strict=True,
    ):
        np.testing.assert_array_equal(
            ours, np.where(np.abs(theirs) < 1e20, theirs, np.copysign(np.inf, theirs))
        )
    x, weights = ca.SX.sym("x", len(nl.x)), ca.SX.sym("weights", len(nl.g) + 1)
    stated = ca.vertcat(*nl.g, -nl.f if problem.maximize else nl.f)
    outputs = ca.Function("outputs", [ca.vertcat(*nl.x)], [stated]).expand()(x)
    # Products with random directions miss no entry, and CasADi takes minutes over some whole Hessians.
    v = ca.SX.sym("v", len(nl.x), DIRECTIONS)
    products = [ca.jtimes(part, x, v) for part in (outputs, ca.gradient(ca.dot(weights, outputs), x))]
    reference = ca.Function("reference", [x, weights, v], [outputs, *products])

    evaluator, rng, finite = evaluator_for(problem), np.random.default_rng(0), 0
    for spread in (0, 0.01, 0.3):
        # Towards the inside of the bounds, since some functions are undefined on them.
        inward = np.where(problem.start >= problem.upper, -1, 1)
        point = np.clip(problem.start + spread * inward * rng.random(x.numel()), problem.lower, problem.upper)
        y, directions = rng.normal(size=weights.numel()), rng.normal(size=v.shape)
        expected = [part.full() for part in reference(point, y, directions)]
        if all(np.isfinite(part).all() for part in expected):
            finite += 1
            rows, gradient = dense.sparse_jacobian(evaluator, point)
            found = (
                dense.values(evaluator, point)[:, None],
                np.vstack([rows @ directions, gradient @ directions]),
                dense.sparse_hessian(evaluator, point, y) @ directions,
            )
            for ours, theirs in zip(found, expected, strict=True):
                np.testing.assert_allclose(ours, theirs, rtol=0, atol=TOLERANCE * (1 + np.abs(theirs).max()))
    return finite


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(name, "agrees at", assert_agrees_with_casadi(Path(name)), "of 3 points")
