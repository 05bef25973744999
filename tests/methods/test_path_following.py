import numpy as np
import pytest
import scipy.sparse as sp

from centralpath import InputError, LinearProgram, QuadraticProgram, solve
from centralpath.methods.convex.path_following import LongStep, ShortStep
from centralpath.methods.convex.settings import CONVEX

FOLLOWERS = ["short-step", "long-step"]


def covering(n):
    """A ring of constraints, whose conditioning does not change with its size."""
    random = np.random.default_rng(n)
    A = sp.diags_array([1.0, 0.5, 0.5], offsets=[0, 1, 1 - n], shape=(n, n))
    return LinearProgram(c=random.uniform(1, 2, n), A=A, row_lower=random.uniform(1, 2, n))


def test_short_steps_grow_in_number_as_the_square_root():
    sizes = [8, 32, 128, 512]
    short, long = ([solve(covering(n), name, presolve=False) for n in sizes] for name in FOLLOWERS)
    assert {result.status for result in short + long} == {"optimal"}
    power = np.polyfit(np.log(sizes), np.log([result.iterations for result in short]), 1)[0]
    assert power == pytest.approx(0.5, abs=0.05)
    assert long[-1].iterations < 30


@pytest.mark.parametrize(("method", "follower"), [("short-step", ShortStep), ("long-step", LongStep)])
def test_every_iterate_is_in_its_neighbourhood(method, follower, monkeypatch):
    ratios, step = [], follower.step

    def watched(self, min_mu):
        ratios.append(self.products() / self.products().mean())
        return step(self, min_mu)

    monkeypatch.setattr(follower, "step", watched)
    result = solve(covering(20), method)
    assert (result.method, result.local) == (method, False)
    assert result.objective == pytest.approx(solve(covering(20)).objective, rel=1e-7)
    assert ratios[0] == pytest.approx(1)
    assert np.min(ratios) >= 0.999 * CONVEX.long_step_gamma
    assert (np.linalg.norm(np.array(ratios) - 1, axis=1).max() <= 0.4) == (follower is ShortStep)


@pytest.mark.parametrize("method", FOLLOWERS)
def test_proofs(method):
    A = [[1, 1], [1, 2]]
    apart = LinearProgram(c=[1, 1], A=A, row_lower=[3, -np.inf], row_upper=[np.inf, 1])
    assert solve(apart, method, presolve=False).status == "infeasible"
    assert solve(LinearProgram(c=[-1, 1], A=A, row_lower=1), method, presolve=False).status == "unbounded"


@pytest.mark.parametrize("method", FOLLOWERS)
@pytest.mark.parametrize(("curvature", "instead"), [(1, "mehrotra"), (-1, "barrier")])
def test_a_refusal_names_a_method_that_suits(method, curvature, instead):
    problem = QuadraticProgram(c=[1], Q=[[curvature]], upper=1)
    with pytest.raises(InputError, match=f"needs a linear program; use '{instead}'"):
        solve(problem, method)
    assert solve(problem, instead).status == "optimal"
