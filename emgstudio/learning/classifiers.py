"""The classifiers by name. scikit-learn fits them; what it learnt is kept as plain arrays."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from emgstudio.learning.fitted import Estimator, Fitted, Gaussians, Linear, Neighbours, Perceptrons, Trees, per_class
from emgstudio.learning.problem import Problem, Settings
from emgstudio.learning.svm_fitting import fit_linear_svm, fit_rbf_svm


class Setting(NamedTuple):
    grid: tuple[float, ...]  # Searched unless the recipe gives its own.
    least: float
    most: float
    whole: bool = False


class Definition(NamedTuple):
    description: str
    fit: Callable[[Problem, Settings], Fitted]
    settings: Mapping[str, Setting]


def fit_estimator(estimator: Any, problem: Problem, settings: Settings) -> Fitted:
    """Fit a copy of any scikit-learn classifier."""
    from sklearn.base import clone
    from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
    from sklearn.tree import DecisionTreeClassifier

    fitted = problem.fit(clone(estimator).set_params(**settings))
    if type(fitted) in (RandomForestClassifier, ExtraTreesClassifier):
        return _trees(fitted.estimators_)
    return _trees([fitted]) if type(fitted) is DecisionTreeClassifier else Estimator(fitted)


def _lda(problem: Problem, settings: Settings) -> Fitted:
    # scikit-learn's takes no weights, and fails on the flat channels and single rows that we must accept.
    priors, means, centred = problem.moments()
    scatter = (centred.T * problem.weights) @ centred / problem.weights.sum()
    weights = np.linalg.solve(scatter + settings["ridge"] * np.eye(len(scatter)), means.T)
    return Linear(weights, np.log(priors) - np.einsum("cf,fc->c", means, weights) / 2)


def _naive_bayes(problem: Problem, settings: Settings) -> Fitted:
    priors, means, centred = problem.moments()
    whiteners = (problem._replace(rows=centred**2).moments()[1] + settings["ridge"]) ** -0.5
    return Gaussians(means[:, None], whiteners[:, None], (np.log(priors) + np.log(whiteners).sum(axis=1))[:, None])


def _gmm(problem: Problem, settings: Settings) -> Fitted:
    from sklearn.mixture import GaussianMixture

    rows, classes = problem.resampled()
    mixtures = []
    for index in range(classes.max() + 1):
        own = rows[classes == index]
        mixture = GaussianMixture(settings["components"], reg_covar=settings["ridge"], random_state=0)
        mixtures.append(mixture.fit(np.resize(own, (max(len(own), 2 * settings["components"]), own.shape[1]))))
    whiteners = np.array([mixture.precisions_cholesky_ for mixture in mixtures])
    offsets = np.log([mixture.weights_ for mixture in mixtures]) + np.linalg.slogdet(whiteners)[1]
    return Gaussians(np.array([mixture.means_ for mixture in mixtures]), whiteners, offsets)


def _knn(problem: Problem, settings: Settings) -> Fitted:
    return Neighbours(*problem.resampled(), np.array(settings["k"]))


def _mlp(problem: Problem, settings: Settings) -> Fitted:
    return _perceptrons([_network(problem, settings, seed=0)], [1.0])


def _adaboost_mlp(problem: Problem, settings: Settings) -> Fitted:
    """Zhou's multi-class boosting. Each network learns from a draw by weight, so that no two are alike."""
    class_count = problem.classes.max() + 1
    count = len(problem.rows)
    networks = []
    says = []
    weights = problem.weights / count
    for seed in range(settings["networks"]):
        problem.progress(seed / settings["networks"], "Fitting the classifier")
        drawn = np.random.default_rng(seed).multinomial(count, weights / weights.sum())
        networks.append(_network(problem._replace(weights=(1 + drawn) / 2), settings, seed))
        wrong = networks[-1].predict(problem.rows) != problem.classes
        error = np.clip(weights[wrong].sum() / weights.sum(), 0.5 / count, 0.499)
        says.append(np.log((1 - error) / error) / class_count)
        weights = weights * np.exp(np.where(wrong, says[-1], -says[-1]))
    return _perceptrons(networks, says)


def _network(problem: Problem, settings: Settings, seed: int) -> Any:
    from sklearn.neural_network import MLPClassifier

    # Early stopping holds back a tenth of the rows, which must include every class.
    plenty = bool(np.bincount(problem.classes).min() >= 30)
    network = MLPClassifier(
        (settings["hidden"],),
        activation="logistic",
        learning_rate_init=0.02,
        max_iter=1000,
        early_stopping=plenty,
        n_iter_no_change=20,
        tol=1e-3,
        random_state=seed,
    )
    return problem.fit(network)


def _perceptrons(networks: list[Any], says: list[float]) -> Perceptrons:
    return Perceptrons(
        np.array([network.coefs_[0] for network in networks]),
        np.array([network.intercepts_[0] for network in networks]),
        np.array([per_class(network.coefs_[1]) for network in networks]),
        np.array([per_class(network.intercepts_[1]) for network in networks]),
        np.array(says) / sum(says),
    )


def _tree(problem: Problem, settings: Settings) -> Fitted:
    from sklearn.tree import DecisionTreeClassifier

    return fit_estimator(DecisionTreeClassifier(min_samples_leaf=settings["leaf"], random_state=0), problem, {})


def _forest(problem: Problem, settings: Settings) -> Fitted:
    from sklearn.ensemble import RandomForestClassifier

    forest = RandomForestClassifier(settings["trees"], min_samples_leaf=settings["leaf"], random_state=0)
    return fit_estimator(forest, problem, {})


def _trees(estimators: list[Any]) -> Trees:
    trees = [estimator.tree_ for estimator in estimators]
    counts = [tree.node_count for tree in trees]
    roots = np.cumsum([0, *counts[:-1]])
    children = np.vstack([np.column_stack([tree.children_left, tree.children_right]) for tree in trees])
    children = np.where(children < 0, np.arange(len(children))[:, None], children + roots.repeat(counts)[:, None])
    return Trees(
        roots,
        children.astype(np.int32),
        np.concatenate([tree.feature for tree in trees]).clip(0).astype(np.int32),
        np.concatenate([tree.threshold for tree in trees]),
        np.vstack([tree.value[:, 0].astype(np.float32) for tree in trees]),
    )


def _powers_of_two(first: int, last: int) -> tuple[float, ...]:
    return tuple(2.0**power for power in range(first, last + 1, 2))


_RIDGE = Setting((1e-6,), 1e-9, 100)
_HIDDEN = Setting((16, 32, 64, 100), 1, 1000, whole=True)
_LEAF = Setting((1,), 1, 1000, whole=True)
DEFINITIONS = {
    "rbf-svm": Definition(
        "Support vector machine with a Gaussian kernel",
        fit_rbf_svm,
        {
            "C": Setting(_powers_of_two(0, 16), 1e-6, 1e6),
            "gamma": Setting(_powers_of_two(-16, -2), 1e-9, 1e3),
            "whitening": Setting((0,), 0, 0.99),
        },
    ),
    "linear-svm": Definition(
        "Linear support vector machine", fit_linear_svm, {"C": Setting(_powers_of_two(-10, 16), 1e-6, 1e6)}
    ),
    "lda": Definition("Linear discriminant analysis", _lda, {"ridge": _RIDGE}),
    "knn": Definition("k nearest neighbours", _knn, {"k": Setting((1, 2, 3, 4, 5, 6, 7), 1, 100, whole=True)}),
    "mlp": Definition("Perceptron with one logistic hidden layer", _mlp, {"hidden": _HIDDEN}),
    "naive-bayes": Definition("Gaussian naive Bayes", _naive_bayes, {"ridge": _RIDGE}),
    "tree": Definition("Decision tree", _tree, {"leaf": _LEAF}),
    "forest": Definition("Random forest", _forest, {"trees": Setting((100,), 1, 1000, whole=True), "leaf": _LEAF}),
    "gmm": Definition(
        "A Gaussian mixture for each movement", _gmm, {"components": Setting((1,), 1, 32, whole=True), "ridge": _RIDGE}
    ),
    "adaboost-mlp": Definition(
        "Boosted perceptrons",
        _adaboost_mlp,
        {"networks": Setting((6,), 1, 50, whole=True), "hidden": _HIDDEN._replace(grid=(32,))},
    ),
}
CLASSIFIERS = {name: definition.description for name, definition in DEFINITIONS.items()}
