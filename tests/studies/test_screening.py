from dataclasses import replace

import numpy as np
import pytest

from benchmarks.study_data import classification, regression
from centralpath import solve
from centralpath.studies.fitting import screening
from tests.studies.differences import optimum

SAMPLES = 4000
FIT, CLASSES = regression(SAMPLES, 3), classification(SAMPLES, 3)
# A random subset is likely to miss these samples, which alone determine a coefficient or form a class.
IS_RARE = np.arange(SAMPLES) < 3


@pytest.fixture
def sizes(monkeypatch):
    """The number of columns of each solve."""
    seen, dispatch = [], screening.dispatch_convex
    monkeypatch.setattr(screening, "SCREENING", screening.ScreeningSettings(min_nonzeros=0))
    monkeypatch.setattr(
        screening, "dispatch_convex", lambda p, *rest: seen.append(len(p.c)) or dispatch(p, *rest)
    )
    return seen


@pytest.mark.parametrize(
    ("study", "must_screen"),
    [
        (FIT, True),
        (CLASSES, True),
        (replace(FIT, features=IS_RARE * 1.0, feature_names=None, targets=FIT.targets + 50 * IS_RARE), False),
        (replace(FIT, weights=1 + 1e4 * IS_RARE), False),
        (replace(CLASSES, labels=IS_RARE), False),
    ],
)
def test_screening_matches_the_full_solve(study, must_screen, sizes, monkeypatch):
    screened = optimum(study)
    assert min(sizes) < SAMPLES / 2
    assert not must_screen or max(sizes) < SAMPLES / 2
    monkeypatch.setattr(screening, "SCREENING", screening.ScreeningSettings(min_nonzeros=np.inf))
    assert screened.objective == pytest.approx(optimum(study).objective, rel=1e-7)


def test_a_bad_warm_start_still_reaches_the_optimum(sizes):
    upside_down = optimum(replace(FIT, targets=-FIT.targets))
    assert optimum(FIT, start=upside_down).objective == pytest.approx(optimum(FIT).objective, rel=1e-7)


def test_the_iteration_limit_is_reported(sizes):
    result = solve(FIT, iteration_limit=2)
    assert (result.status, result.iterations) == ("iteration_limit", 2)
