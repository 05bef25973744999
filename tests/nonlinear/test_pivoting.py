"""The pivoted factorisation and the indefinite system, against dense eigenvalues and solves."""

import numpy as np
import pytest
import scipy.sparse as sp

from centralpath.kkt import indefinite
from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.indefinite import IndefiniteSystem, InertiaStatus, LowRank
from centralpath.kkt.system import KktSystem
from centralpath.model.arrays import Csr
from centralpath.model.options import Options
from centralpath.model.stop import Stop


def csr(dense):
    return Csr.from_scipy(sp.csr_array(np.array(dense, float)))


def random_blocks(seed, n, m, density):
    random = np.random.default_rng(seed)
    H = np.triu(random.normal(size=(n, n)) * (random.random((n, n)) < density), 1)
    H += H.T + np.diag(random.normal(size=n) * (np.arange(n) >= m))
    A = random.normal(size=(m, n)) * (random.random((m, n)) < density) + np.eye(m, n)
    return H, A, np.block([[H, A.T], [A, np.zeros((m, m))]])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("n", "m", "density"), [(1, 1, 1), (6, 0, 1), (30, 20, 0.1), (200, 150, 0.01), (90, 70, 1)]
)
def test_inertia_and_solution_with_zero_diagonals(seed, n, m, density):
    H, A, K = random_blocks(seed, n, m, density)
    options, zeros = Options(kkt="augmented"), np.zeros(n + m)
    system = KktSystem(KktMatrix(csr(H), csr(A)), np.zeros(m, bool), options, Stop(), pivoting=True)
    eigenvalues = np.linalg.eigvalsh(K)
    for _ in range(2):
        inertia = system.factor(zeros, zeros, indefinite.PIVOTED_RULE, Stop())
        assert inertia == ((eigenvalues > 0).sum(), (eigenvalues < 0).sum(), 0)
    rhs, solution = K @ np.ones(n + m), np.empty(n + m)
    system.solve(rhs, solution)
    assert K @ solution == pytest.approx(rhs, abs=1e-7)


def arrow_system(n):
    """n variables without curvature, whose pivots are all delayed to the one row that links them."""
    H, A = Csr.from_scipy(sp.csr_array((n, n))), csr(np.ones((1, n)))
    return KktSystem(KktMatrix(H, A), np.zeros(1, bool), Options(kkt="augmented"), Stop(), pivoting=True)


class CountingStop(Stop):
    checks = 0

    def check(self):
        self.checks += 1


def test_a_large_front_checks_the_time_limit_while_it_is_eliminated():
    n, stop = 1500, CountingStop()
    zeros = np.zeros(n + 1)
    assert arrow_system(n).factor(zeros, zeros, indefinite.PIVOTED_RULE, stop) == (1, 1, n - 1)
    assert stop.checks > 20


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_pivots_that_have_overflowed_are_not_delayed_into_a_dense_front(value):
    n, stop = 1500, CountingStop()
    diagonal = np.append(np.full(n, value), 0)
    assert arrow_system(n).factor(diagonal, np.zeros(n + 1), indefinite.PIVOTED_RULE, stop).replaced >= n
    assert stop.checks < 3


def system_of(H, A, low_rank=None):
    H, A = csr(H), csr(A)
    system = IndefiniteSystem(H, A, np.zeros(A.shape[0], bool), Options(), Stop())
    system.set_values(H.data, A.data, low_rank)
    return system


@pytest.mark.parametrize(
    ("H", "A", "expected"),
    [
        ([[-1, 0], [0, 1]], [[1, 0]], InertiaStatus.CORRECT),
        ([[-1, 0], [0, 1]], [[0, 1]], InertiaStatus.NEGATIVE_CURVATURE),
        ([[1, 0], [0, 1]], [[0.1, 0.7], [0.3, 2.1]], InertiaStatus.SINGULAR),
        ([[0, 0], [0, 1]], [[0, 1]], InertiaStatus.SINGULAR),
    ],
)
def test_curvature_on_the_null_space(H, A, expected):
    assert system_of(H, A).factor(np.zeros(2 + len(A))) is expected


def test_a_low_rank_term():
    _, A, K = random_blocks(0, 8, 3, 0.5)
    vectors, signs = np.random.default_rng(1).normal(size=(2, 8)), np.array([1.0, -1.0])
    K[:8, :8] = 20 * np.eye(8) + vectors.T * signs @ vectors
    system, solution = system_of(20 * np.eye(8), A, LowRank(vectors, signs)), np.empty(11)
    system.factor(np.zeros(11))
    assert system.solve(K.sum(axis=1), solution, np.full(11, 1e-12))
    assert solution == pytest.approx(np.ones(11))


def test_an_inaccurate_static_solve_switches_to_pivoting(monkeypatch):
    monkeypatch.setattr(indefinite, "MAX_ALWAYS_PIVOTED_SIZE", 0)
    # The static shifts are larger than these rows, in more directions than refinement can correct.
    n = 60
    A = np.diag(np.logspace(-12, -5, n))
    system, solution, allowed = system_of(np.eye(n), A), np.empty(2 * n), np.full(2 * n, 1e-16)
    allowed[:n] = 1e-10
    rhs = np.concatenate([np.ones(n), A.diagonal() * 2])
    for _ in range(2):  # the first failure only changes the shifts
        system.factor(np.zeros(2 * n))
        assert not system.uses_pivoting
        assert not system.solve(rhs, solution, allowed)
    system.factor(np.zeros(2 * n))
    assert system.solve(rhs, solution, allowed)
    assert solution[:n] == pytest.approx(np.full(n, 2))
