import numpy as np
import pytest
import scipy.sparse as sp

from centralpath.kkt._krylov import KrylovSpace
from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.refinement import refine
from centralpath.kkt.system import KktSystem
from centralpath.linalg.factorization import Inertia, PivotRule
from centralpath.model.arrays import Csr
from centralpath.model.options import Options
from centralpath.model.stop import Stop

RULE = PivotRule(floor=1e-15, replacement=1e-8, enforce_signs=True)
FORMS = ["normal", "dual-normal", "augmented"]


def system_for(H, A, kkt="auto"):
    matrix = KktMatrix(Csr.from_scipy(H), Csr.from_scipy(A))
    return KktSystem(matrix, np.ones(A.shape[0], bool), Options(kkt=kkt), Stop())


def example(seed):
    """A system with a dense column, a dense row and a nondiagonal H. The seed also sets the density."""
    rng = np.random.default_rng(seed)
    m, n = 90, 120
    A = sp.random_array((m, n), density=[0.03, 0.25, 0.9][seed], rng=rng).toarray()
    A[:, 5], A[7] = rng.standard_normal(m), rng.standard_normal(n)
    F = sp.random_array((10, n), density=0.02, rng=rng)
    H = (F.T @ F).tocsr()
    H.sort_indices()
    return H, sp.csr_array(A), np.r_[rng.uniform(0.1, 9, n), -rng.uniform(0.1, 9, m)], rng.random(n + m)


def dense_kkt(H, A, diagonal):
    return sp.block_array([[H, A.T], [A, None]]).toarray() + np.diag(diagonal)


@pytest.mark.parametrize("kkt", FORMS)
@pytest.mark.parametrize("seed", range(3))
def test_every_form_solves_the_same_system_after_its_values_change(kkt, seed):
    H, A, diagonal, rhs = example(seed)
    system, solution = system_for(2 * H, -3 * A, kkt), np.empty_like(rhs)
    system.set_values(H.data, A.data)
    assert system.factor(diagonal, 0 * diagonal, RULE, Stop()) == Inertia(120, 90, 0)
    system.solve(rhs, solution)
    np.testing.assert_allclose(solution, np.linalg.solve(dense_kkt(H, A, diagonal), rhs), atol=1e-11)
    assert system.statistics().system == kkt


@pytest.mark.parametrize("kkt", FORMS)
def test_refinement_removes_the_regularisation(kkt):
    H, A, diagonal, rhs = example(0)
    system, solution = system_for(H, A, kkt), np.empty_like(rhs)
    system.factor(diagonal, 1e-3 * np.sign(diagonal), RULE, Stop())
    system.solve(rhs, solution)
    space = KrylovSpace(system.matrix)
    space.reset(diagonal, np.full(len(rhs), 1e-12))
    refined = refine(system, space, rhs, solution, max_steps=8)
    assert refined.steps > 0
    assert refined.residual_ratio <= 1
    np.testing.assert_allclose(dense_kkt(H, A, diagonal) @ solution, rhs, rtol=0, atol=2e-12)


def test_a_dense_column_does_not_fill_the_normal_equations():
    m = 3000
    A = sp.hstack([sp.eye_array(m), np.ones((m, 1))], format="csr")
    assert system_for(sp.csr_array((m + 1, m + 1)), A, "normal").statistics().factor_nonzeros < 3 * m


def test_the_smaller_side_is_chosen():
    rng = np.random.default_rng(0)
    wide = sp.random_array((60, 2000), density=0.05, rng=rng, format="csr")
    assert system_for(sp.csr_array((2000, 2000)), wide).statistics().system == "normal"
    assert system_for(sp.csr_array((60, 60)), wide.T.tocsr()).statistics().system == "dual-normal"
