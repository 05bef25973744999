from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.study_data import quantile_regressor, regression
from centralpath import InputError, solve
from centralpath.studies import Regression, read_regression
from tests.studies.differences import entry_slope, optimum

STUDY = regression(301, 4)
SPARSE_FEATURES = np.column_stack(
    [STUDY.features[:, :3] * (STUDY.features[:, :3] > 0.5), STUDY.features[:, 3] + 50]
)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"fit_intercept": False},
        {"weights": np.arange(301) % 7 * 0.37},
        {"features": sp.csc_array(SPARSE_FEATURES)},
        {"features": sp.coo_matrix(SPARSE_FEATURES), "fit_intercept": False},
    ],
)
def test_agrees_with_scikit_learn(change):
    study = replace(STUDY, **change)
    objective, fit = quantile_regressor(study)
    result = optimum(study, tolerance=1e-10)
    assert result.objective == pytest.approx(objective, rel=1e-8)
    assert result.x == pytest.approx(fit, abs=1e-5)
    assert study.predict(result, study.features) == pytest.approx(result.tables["sample"]["fitted"])


def test_sensitivities_agree_with_differences():
    result = optimum(STUDY)
    table = result.tables["sample"]
    nearest = np.argsort(np.abs(table["residual"]))
    for k in *nearest[:3], *nearest[-2:]:
        assert table["sensitivity"][k] == pytest.approx(entry_slope(STUDY, "targets", k, 1e-4), abs=1e-3)
        by_feature = entry_slope(STUDY, "features", (k, 1), 1e-4)
        assert -table["sensitivity"][k] * result.x[1] == pytest.approx(by_feature, abs=1e-3)


@pytest.mark.parametrize("wild", [1e6, 1e12, 1e18])
def test_the_size_of_an_outlier_does_not_move_the_fit(wild):
    plain = optimum(STUDY)
    residuals = plain.tables["sample"]["residual"]
    targets = np.where(np.abs(residuals) > 3, np.sign(residuals) * wild, STUDY.targets)
    assert optimum(replace(STUDY, targets=targets)).x == pytest.approx(plain.x, abs=1e-4)


def test_a_huge_target_on_the_line_is_fitted():
    x = np.append(np.arange(20.0), 1e5)
    assert optimum(Regression(features=x, targets=3 * x + 1)).x == pytest.approx([3, 1], abs=1e-4)


def test_units_and_offsets_do_not_matter():
    units = np.array([1e-9, 1, 1e4, 1e9])
    moved = replace(STUDY, features=(STUDY.features + 1e6) * units, targets=STUDY.targets * 1e-12)
    assert optimum(moved).x[:-1] * units * 1e12 == pytest.approx(optimum(STUDY).x[:-1], abs=1e-4)


def test_repeated_and_constant_features_and_too_few_samples():
    features = np.column_stack([STUDY.features, STUDY.features[:, 0], np.ones(301)])
    repeated = Regression(features=features, targets=STUDY.targets)
    assert optimum(repeated).objective == pytest.approx(optimum(STUDY).objective)
    assert optimum(regression(3, 8)).objective == pytest.approx(0, abs=1e-7)


def test_a_warm_start_after_a_new_sample_saves_iterations():
    study = regression(2000, 5)
    before = optimum(replace(study, features=study.features[:-1], targets=study.targets[:-1]))
    cold, warm = optimum(study), optimum(study, start=before)
    assert warm.objective == pytest.approx(cold.objective, rel=1e-7)
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"targets": [1, 2]}, "targets has length 2, but features has 301 rows"),
        ({"features": np.where(np.arange(1204).reshape(301, 4) == 6, np.nan, 1)}, r"features\[1, 2\] is NaN"),
        ({"features": np.ones((0, 4))}, "needs a sample"),
        ({"features": [["a"]]}, "real numbers"),
        ({"weights": -1}, "zero or more"),
        ({"weights": 0}, "all zero"),
        ({"fit_intercept": "no"}, "True or False"),
    ],
)
def test_invalid_data_is_rejected(change, words):
    with pytest.raises(InputError, match=words):
        replace(STUDY, **change)


def test_prediction_needs_the_features_and_a_fit():
    with pytest.raises(InputError, match="needs 4 features"):
        STUDY.predict(optimum(STUDY), [[1, 2]])
    with pytest.raises(InputError, match="no coefficients"):
        STUDY.predict(solve(STUDY, time_limit=0), STUDY.features)


def test_a_file_with_all_zero_weights_is_rejected(tmp_path):
    (tmp_path / "light.csv").write_text("x,y,w\n1,2,0\n2,3,0\n")
    with pytest.raises(InputError, match=r"light\.csv, line 1: column 'w': weights are all zero"):
        read_regression(tmp_path / "light.csv", target="y", weight="w")
