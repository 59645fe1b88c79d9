"""Fitting support vector machines with libsvm and liblinear, through scikit-learn."""

from dataclasses import replace
from typing import Any

import numpy as np

from emgstudio.learning.problem import Problem, Settings, in_threads
from emgstudio.learning.svm import LinearSvm, RbfSvm, pairs

_MOST_ROWS_AT_ONCE = 3000  # More are fitted pair by pair, which uses every core and can be cancelled.
_MOST_KERNEL_ROWS = 1500  # Up to this, one matrix product makes a pair's kernel sooner than libsvm does.
# Margins are 1, so a finer tolerance changes few decisions. Shrinking costs more than it saves at this one.
_SOLVER = {"tol": 0.03, "shrinking": False, "cache_size": 100}


def fit_rbf_svm(problem: Problem, settings: Settings) -> RbfSvm:
    from sklearn.svm import SVC

    mixing = _whitener(problem, settings["whitening"]) if settings["whitening"] else np.empty((0, 0))
    if mixing.size:
        problem = problem._replace(rows=problem.rows @ mixing)
    if len(problem.rows) > _MOST_ROWS_AT_ONCE:
        return replace(_fit_by_pairs(problem, settings), mixing=mixing)
    svc = problem.fit(SVC(C=settings["C"], gamma=settings["gamma"], **_SOLVER))
    return replace(RbfSvm.from_estimator(svc), mixing=mixing)


def fit_linear_svm(problem: Problem, settings: Settings) -> LinearSvm:
    from sklearn.svm import LinearSVC

    couples = list(zip(*pairs(problem.classes.max() + 1), strict=True))
    machines = []
    for done, couple in enumerate(couples):
        problem.progress(done / len(couples), "Fitting the classifier")
        machines.append(problem.pair(*couple)[1].fit(LinearSVC(C=settings["C"], dual=False, max_iter=100)))
    return LinearSvm(np.vstack([m.coef_ for m in machines]).T, np.concatenate([m.intercept_ for m in machines]))


def _whitener(problem: Problem, strength: float) -> np.ndarray:
    """Shrinks the directions in which a class varies most, such as overall force. The result has total variance 1."""
    centred = problem.moments()[2]
    variances, directions = np.linalg.eigh(centred.T @ centred / len(centred))
    mixing = directions / np.sqrt(strength * variances.clip(0) + (1 - strength) * variances.mean() + 1e-9)
    return mixing / np.sqrt((problem.rows @ mixing).var(axis=0).sum() + 1e-9)


def _fit_by_pairs(problem: Problem, settings: Settings) -> RbfSvm:
    class_count = problem.classes.max() + 1
    couples = list(zip(*pairs(class_count), strict=True))

    def fit(couple: tuple[int, int]) -> tuple[np.ndarray, np.ndarray, float]:
        places, pair = problem.pair(*couple)
        svc = _fit_pair(pair, settings)
        return places[svc.support_], svc.dual_coef_[0], svc.intercept_[0]

    machines = in_threads(fit, couples, problem.progress, "Fitting the classifier")
    coefficients = np.zeros((class_count - 1, len(problem.rows)))
    for (first, second), (places, values, _) in zip(couples, machines, strict=True):
        coefficients[np.where(problem.classes[places] == first, second - 1, first), places] = values
    support = np.flatnonzero(coefficients.any(axis=0))
    support = support[np.argsort(problem.classes[support], kind="stable")]
    return RbfSvm(
        vectors=problem.rows[support],
        counts=np.bincount(problem.classes[support], minlength=class_count),
        coefficients=coefficients[:, support],
        intercepts=np.array([intercept for _, _, intercept in machines]),
        gamma=np.array(settings["gamma"]),
        mixing=np.empty((0, 0)),
    )


def _fit_pair(pair: Problem, settings: Settings) -> Any:
    from sklearn import config_context
    from sklearn.svm import SVC

    with config_context(assume_finite=True, skip_parameter_validation=True):
        if len(pair.rows) > _MOST_KERNEL_ROWS:
            return SVC(C=settings["C"], gamma=settings["gamma"], **_SOLVER).fit(pair.rows, pair.classes, pair.weights)
        squares = np.einsum("ij,ij->i", pair.rows, pair.rows)
        ones = np.ones(len(pair.rows))
        left = np.column_stack([pair.rows, squares, ones])
        right = np.column_stack([2 * pair.rows, -ones, -squares])
        kernel = left @ (settings["gamma"] * right.T)
        np.exp(kernel.clip(-100, 0, out=kernel), out=kernel)
        return SVC(C=settings["C"], kernel="precomputed", **_SOLVER).fit(kernel, pair.classes, pair.weights)
