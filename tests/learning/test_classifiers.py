import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.mixture import GaussianMixture
from sklearn.multiclass import OneVsOneClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

from emgstudio.learning import svm_fitting
from emgstudio.learning.classifier import WeightedRows, softmax
from emgstudio.learning.classifier_fitting import CLASSIFIER_DEFINITIONS, CLASSIFIERS, fit_classifier
from emgstudio.learning.search import middle_settings
from emgstudio.learning.svm import RbfSvm
from tests.learning.synthetic import quick

PROBES = np.random.default_rng(1).normal(0, 1.5, (500, 5))


def overlapping(class_count, per_class=25):
    random = np.random.default_rng(0)
    classes = random.permutation(np.arange(class_count).repeat(per_class))
    rows = random.normal(size=(class_count, 5))[classes] + random.normal(size=(len(classes), 5))
    return WeightedRows(rows, classes, np.ones(len(rows)))


NETWORK = {"activation": "logistic", "learning_rate_init": 0.02, "max_iter": 1000, "n_iter_no_change": 20, "tol": 1e-3}
REFERENCES = [
    ("lda", {"ridge": 1e-9}, LinearDiscriminantAnalysis(solver="lsqr")),
    ("naive-bayes", {"ridge": 1e-9}, GaussianNB()),
    ("knn", {"k": 4}, KNeighborsClassifier(4)),
    ("mlp", {"hidden": 6}, MLPClassifier((6,), random_state=0, **NETWORK)),
    ("tree", {"leaf": 2}, DecisionTreeClassifier(min_samples_leaf=2, random_state=0)),
    ("forest", {"trees": 7, "leaf": 1}, RandomForestClassifier(7, random_state=0)),
]


@pytest.mark.parametrize("class_count", [2, 5])
@pytest.mark.parametrize(("name", "settings", "reference"), REFERENCES)
def test_plain_arrays_answer_as_scikit_learn_does(name, settings, reference, class_count):
    problem = overlapping(class_count)
    chosen, scores = CLASSIFIER_DEFINITIONS[name].fit(problem, settings).decide(PROBES)
    reference.fit(problem.rows, problem.classes)
    assert np.array_equal(chosen, reference.predict(PROBES))
    np.testing.assert_allclose(softmax(scores), reference.predict_proba(PROBES), atol=1e-4)


@pytest.mark.parametrize("class_count", [2, 3, 9])
def test_matrix_products_give_libsvms_labels(class_count):
    problem = overlapping(class_count)
    svc = SVC(C=8, gamma=0.2).fit(problem.rows, problem.classes)
    chosen, scores = RbfSvm.from_estimator(svc).decide(PROBES)
    assert np.array_equal(chosen, svc.predict(PROBES))
    assert np.mean(scores.argmax(axis=1) == chosen) > 0.8


@pytest.mark.parametrize("most_at_once", [0, 10_000])
def test_the_svm_has_scikit_learns_margins_whether_fitted_whole_or_by_pairs(most_at_once, monkeypatch):
    monkeypatch.setattr(svm_fitting, "_MOST_ROWS_AT_ONCE", most_at_once)
    problem = overlapping(5)._replace(weights=np.random.default_rng(0).uniform(0.2, 2, 125))
    ours = CLASSIFIER_DEFINITIONS["rbf-svm"].fit(problem, {"C": 4, "gamma": 0.2, "whitening": 0})
    svc = SVC(C=4, gamma=0.2, decision_function_shape="ovo").fit(problem.rows, problem.classes, problem.weights)
    np.testing.assert_allclose(ours.margins(PROBES), svc.decision_function(PROBES), atol=0.06)


def test_whitening_sees_past_a_variation_that_all_classes_share():
    random = np.random.default_rng(0)
    classes = np.arange(2).repeat(100)
    rows = random.normal(0, 30, (200, 1)) + random.normal(0, 0.2, (200, 2)) + classes[:, None] * [1, 0]
    recalls = []
    for whitening in (0, 0.99):
        settings = {"C": 1, "gamma": 1, "whitening": whitening}
        decided = fit_classifier(quick(), settings, rows[::2], classes[::2] + 1).decide(rows[1::2])[0]
        recalls.append(np.mean(decided == classes[1::2] + 1))
    assert recalls[0] < 0.7 < recalls[1]


def test_the_linear_svm_is_one_against_one():
    problem = overlapping(4)
    ours = CLASSIFIER_DEFINITIONS["linear-svm"].fit(problem, {"C": 1})
    machines = OneVsOneClassifier(LinearSVC(dual=False)).fit(problem.rows, problem.classes).estimators_
    np.testing.assert_allclose(ours.weights.T, [-machine.coef_[0] for machine in machines], atol=1e-3)
    assert np.mean(ours.decide(problem.rows)[0] == problem.classes) > 0.6


def test_the_mixture_scores_are_log_likelihoods():
    problem = overlapping(3)
    scores = CLASSIFIER_DEFINITIONS["gmm"].fit(problem, {"components": 2, "ridge": 1e-6}).decide(PROBES)[1]
    mixtures = [GaussianMixture(2, random_state=0).fit(problem.rows[problem.classes == c]) for c in range(3)]
    expected = np.column_stack([mixture.score_samples(PROBES) for mixture in mixtures])
    np.testing.assert_allclose(softmax(scores), softmax(expected), atol=1e-6)


@pytest.mark.parametrize("name", [name for name in CLASSIFIERS if name != "gmm"])  # Its priors are equal.
def test_weights_decide_between_rows_that_are_alike(name):
    rows = np.tile(np.random.default_rng(0).normal(size=(40, 2)), (2, 1))
    labels = np.repeat([0, 7], 40)
    recipe = quick(balance=False).with_classifier(name)
    favoured = [
        fit_classifier(recipe, middle_settings(recipe), rows, labels, np.repeat(weights, 40)).decide(rows)[0]
        for weights in ([50, 1], [1, 50])
    ]
    assert np.mean(favoured[0] == 0) > 0.7 < np.mean(favoured[1] == 7)
