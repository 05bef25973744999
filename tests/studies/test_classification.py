from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.svm import SVC

from benchmarks.study_data import classification, svc
from centralpath import InputError, solve
from centralpath.studies import Classification, read_classification
from tests.studies.differences import EXAMPLES, entry_slope, figures, optimum, slope

SOFT = classification(200, 3)
WELDS = read_classification(EXAMPLES / "welds.csv", label="quality")


@pytest.mark.parametrize("study", [SOFT, replace(SOFT, penalty=0.01), replace(SOFT, penalty=30), WELDS])
def test_agrees_with_scikit_learn(study):
    peer = SVC(kernel="linear", C=study.penalty or 1e6, tol=1e-8).fit(study.features, study.labels)
    result = optimum(study, tolerance=1e-10)
    assert result.x[:-1] == pytest.approx(peer.coef_[0], abs=1e-3)
    assert result.x[-1] == pytest.approx(peer.intercept_[0], abs=2e-3)
    assert set(np.flatnonzero(result.tables["sample"]["support"])) == set(peer.support_)
    assert list(study.predict(result, study.features + 0.3)) == list(peer.predict(study.features + 0.3))


def test_sparse_features_give_the_same_answer():
    features = SOFT.features * (np.abs(SOFT.features) > [0.5, 0.5, 0])
    objective, _ = svc(replace(SOFT, features=features), tolerance=1e-8)
    assert optimum(replace(SOFT, features=sp.csr_array(features))).objective == pytest.approx(objective, 1e-5)


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_the_margin_of_two_rows_of_points(unit):
    points = np.array([[0, 1], [5, 1], [2, 0], [3, 4], [1, 9]]) + 1000
    result = optimum(Classification(features=points * unit, labels=["9", "9", "9", "10", "10"]))
    assert figures(result)["margin"] / unit == pytest.approx(1.5)
    assert figures(result)["positive_class"] == "10"
    assert list(result.tables["sample"]["support"]) == [True, True, False, True, False]


def test_soft_sensitivities_agree_with_differences():
    result = optimum(SOFT)
    assert figures(result)["total_slack"] == pytest.approx(
        slope(lambda by: replace(SOFT, penalty=1 + by), 1e-3), 1e-3
    )
    multipliers = result.tables["sample"]["multiplier"]
    for k in np.argmin(multipliers), np.argmax(multipliers), np.argmin(np.abs(multipliers - 0.5)):
        expected = -multipliers[k] * SOFT.labels[k] * result.x[0]
        assert entry_slope(SOFT, "features", (k, 0), 1e-4) == pytest.approx(expected, abs=1e-3)


def test_margin_sensitivities_agree_with_differences():
    result = optimum(WELDS)
    table, normal = result.tables["sample"], result.x[:-1] / np.linalg.norm(result.x[:-1])
    for k in 0, 3, 8, 11:
        away = np.outer(np.arange(12) == k, np.sign(table["decision"][k]) * normal)

        def moved(by, away=away):
            return replace(WELDS, features=WELDS.features + by * away)

        change = slope(moved, 1e-3, lambda result: figures(result)["margin"])
        assert table["margin_sensitivity"][k] == pytest.approx(change, abs=1e-4)


@pytest.mark.parametrize(
    "study", [replace(SOFT, penalty=None), Classification(features=[2, 2], labels=[0, 1])]
)
def test_inseparable_classes_give_a_point_in_both_hulls(study):
    result = solve(study)
    assert result.status == "infeasible"
    assert "no hyperplane separates" in result.message
    overlap = result.tables["overlap"]
    assert len(overlap["sample"]) <= study.features.shape[1] + 2
    for label in study.classes.astype(str):
        weights, rows = (overlap[column][overlap["label"] == label] for column in ("weight", "sample"))
        assert weights.min() > 0
        assert weights.sum() == pytest.approx(1)
        assert weights @ study.features[rows - 1] == pytest.approx(
            result.tables["common_point"]["value"], abs=1e-6
        )


@pytest.mark.parametrize("study", [SOFT, replace(classification(200, 3, noise=0), penalty=None)])
def test_a_warm_start_after_a_new_sample_saves_iterations(study):
    before = optimum(replace(study, features=study.features[:-1], labels=study.labels[:-1]))
    cold, warm = optimum(study), optimum(study, start=before)
    assert warm.objective == pytest.approx(cold.objective, rel=1e-6)
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"labels": [1] * 200}, "two classes, not 1"),
        ({"labels": ["a", "b"] * 99 + ["c", "a"]}, r"labels\[198\] is 'c', a third class"),
        ({"labels": [1.0, np.nan] * 100}, r"labels\[1\] is nan"),
        ({"labels": ["a", None] * 100}, "only strings"),
        ({"labels": 3}, "must be a vector"),
        ({"labels": [0, 1]}, "length 2"),
        ({"penalty": 0}, "positive"),
        ({"penalty": np.inf}, "leave it out"),
    ],
)
def test_invalid_data_is_rejected(change, words):
    with pytest.raises(InputError, match=words):
        replace(SOFT, **change)


def test_the_barrier_method_gives_the_same_statuses():
    assert not optimum(SOFT, method="barrier").local
    result = solve(Classification(features=[0, 1, 2, 3], labels=[0, 1, 0, 1]), "barrier")
    assert (result.status, list(result.tables)) == ("infeasible", ["overlap", "common_point"])


def test_a_file_with_one_class_is_rejected(tmp_path):
    (tmp_path / "same.csv").write_text("size,kind\n1,a\n2,a\n")
    with pytest.raises(InputError, match=r"same\.csv, line 1: column 'kind': labels must be of two classes"):
        read_classification(tmp_path / "same.csv", label="kind")
