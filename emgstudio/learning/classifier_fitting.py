"""Fitting each kind of classifier, mostly through scikit-learn, and the settings that each has."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.progress import Progress, silent
from emgstudio.core.recording import REST
from emgstudio.learning.classifier import (
    Classifier,
    ClassifierSettings,
    DecisionRule,
    Gaussians,
    Linear,
    Neighbours,
    Perceptrons,
    SklearnEstimator,
    Trees,
    WeightedRows,
    per_class,
)
from emgstudio.learning.svm_fitting import fit_linear_svm, fit_rbf_svm

if TYPE_CHECKING:
    from emgstudio.learning.recipe import Recipe

CUSTOM_CLASSIFIER = "custom"
_REST_WEIGHT = 2.0  # Against one movement, when a recipe balances.


class Hyperparameter(NamedTuple):
    grid: tuple[float, ...]  # Searched unless the recipe gives its own.
    least: float
    most: float
    whole: bool = False


class ClassifierDefinition(NamedTuple):
    description: str
    fit: Callable[[WeightedRows, ClassifierSettings], DecisionRule]
    settings: Mapping[str, Hyperparameter]


def fit_classifier(
    recipe: "Recipe",
    settings: ClassifierSettings,
    rows: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray | None = None,
    scaling: tuple[np.ndarray, np.ndarray] | None = None,
    progress: Progress = silent,
) -> Classifier:
    """Standardise and fit with fixed settings. A recipe that balances then gives each movement the same total weight.

    `scaling` is a mean and a scale to use in place of the rows' own.
    """
    if recipe.classifier == CUSTOM_CLASSIFIER:
        raise EmgStudioError("This recipe's classifier was given from Python, so it can only be trained from Python.")
    weights = np.ones(len(rows)) if weights is None else np.asarray(weights, np.float64)
    rows = rows[weights > 0].astype(np.float64)
    labels = labels[weights > 0]
    weights = weights[weights > 0]
    present, classes = np.unique(labels, return_inverse=True)
    if len(present) < 2:
        raise EmgStudioError("Training needs at least two classes, such as one movement and rest.")
    if recipe.balance:
        weights = weights / np.bincount(classes, weights)[classes] * np.where(labels == REST, _REST_WEIGHT, 1)
    mean, scale = scaling or standard_scaling(rows)
    training = WeightedRows((rows - mean) / scale, classes, weights / weights.mean(), progress)
    with without_fit_warnings():
        if isinstance(recipe.classifier, str):
            fitted = CLASSIFIER_DEFINITIONS[recipe.classifier].fit(training, settings)
        else:
            fitted = fit_estimator(recipe.classifier, training, settings)
    return Classifier(present.astype(np.int16), mean, scale, fitted)


def standard_scaling(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's mean and standard deviation.

    A constant column, as from a dead electrode, gets an infinite scale, so that it is ignored if it varies later.
    """
    mean = rows.mean(axis=0, dtype=np.float64)
    spread = rows.std(axis=0, dtype=np.float64)
    return mean, np.where(spread > 1e-6 * np.abs(mean), spread, np.inf)


@contextmanager
def without_fit_warnings() -> Iterator[None]:
    """A search tries poor settings and tiny samples on purpose, and its scores say so better than a warning."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The number of unique classes")
        yield


def fit_estimator(estimator: Any, training: WeightedRows, settings: ClassifierSettings) -> DecisionRule:
    """Fit a copy of any scikit-learn classifier."""
    from sklearn.base import clone
    from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
    from sklearn.tree import DecisionTreeClassifier

    fitted = training.fit(clone(estimator).set_params(**settings))
    if type(fitted) in (RandomForestClassifier, ExtraTreesClassifier):
        return _trees(fitted.estimators_)
    return _trees([fitted]) if type(fitted) is DecisionTreeClassifier else SklearnEstimator(fitted)


def _lda(training: WeightedRows, settings: ClassifierSettings) -> DecisionRule:
    """Linear discriminant analysis: weights = (S + ridge · I)⁻¹ · means, for the pooled covariance S."""
    # scikit-learn's takes no weights, and fails on the flat channels and single rows that we must accept.
    priors, means, centred = training.moments()
    scatter = (centred.T * training.weights) @ centred / training.weights.sum()
    weights = np.linalg.solve(scatter + settings["ridge"] * np.eye(len(scatter)), means.T)
    return Linear(weights, np.log(priors) - np.einsum("cf,fc->c", means, weights) / 2)


def _naive_bayes(training: WeightedRows, settings: ClassifierSettings) -> DecisionRule:
    priors, means, centred = training.moments()
    _, variances, _ = training._replace(rows=centred**2).moments()
    whiteners = (variances + settings["ridge"]) ** -0.5
    offsets = np.log(priors) + np.log(whiteners).sum(axis=1)
    return Gaussians(means[:, None], whiteners[:, None], offsets[:, None])


def _gmm(training: WeightedRows, settings: ClassifierSettings) -> DecisionRule:
    from sklearn.mixture import GaussianMixture

    rows, classes = training.resampled()
    mixtures = []
    for index in range(classes.max() + 1):
        own = rows[classes == index]
        mixture = GaussianMixture(settings["components"], reg_covar=settings["ridge"], random_state=0)
        row_count = max(len(own), 2 * settings["components"])  # A class with too few rows repeats them.
        mixtures.append(mixture.fit(np.resize(own, (row_count, own.shape[1]))))
    whiteners = np.array([mixture.precisions_cholesky_ for mixture in mixtures])
    offsets = np.log([mixture.weights_ for mixture in mixtures]) + np.linalg.slogdet(whiteners)[1]
    return Gaussians(np.array([mixture.means_ for mixture in mixtures]), whiteners, offsets)


def _knn(training: WeightedRows, settings: ClassifierSettings) -> DecisionRule:
    return Neighbours(*training.resampled(), np.array(settings["k"]))


def _mlp(training: WeightedRows, settings: ClassifierSettings) -> DecisionRule:
    return _perceptrons([_network(training, settings, seed=0)], [1.0])


def _adaboost_mlp(training: WeightedRows, settings: ClassifierSettings) -> DecisionRule:
    """Multi-class AdaBoost of perceptrons, after Zhou et al. (2019).

    A network with the weighted error e gets the vote ln((1 - e) / e) / classes. The rows that it got wrong then gain
    weight by exp(vote), and the others lose as much. Each network learns from a random draw by those weights.
    """
    class_count = training.classes.max() + 1
    count = len(training.rows)
    networks = []
    votes = []
    weights = training.weights / count
    for seed in range(settings["networks"]):
        training.progress(seed / settings["networks"], "Fitting the classifier")
        drawn = np.random.default_rng(seed).multinomial(count, weights / weights.sum())
        networks.append(_network(training._replace(weights=(1 + drawn) / 2), settings, seed))
        wrong = networks[-1].predict(training.rows) != training.classes
        error = np.clip(weights[wrong].sum() / weights.sum(), 0.5 / count, 0.499)
        votes.append(np.log((1 - error) / error) / class_count)
        weights = weights * np.exp(np.where(wrong, votes[-1], -votes[-1]))
    return _perceptrons(networks, votes)


def _network(training: WeightedRows, settings: ClassifierSettings, seed: int) -> Any:
    from sklearn.neural_network import MLPClassifier

    # Early stopping holds back a tenth of the rows, which must include every class.
    has_enough_rows = bool(np.bincount(training.classes).min() >= 30)
    network = MLPClassifier(
        (settings["hidden"],),
        activation="logistic",
        learning_rate_init=0.02,
        max_iter=1000,
        early_stopping=has_enough_rows,
        n_iter_no_change=20,
        tol=1e-3,
        random_state=seed,
    )
    return training.fit(network)


def _perceptrons(networks: list[Any], votes: list[float]) -> Perceptrons:
    return Perceptrons(
        np.array([network.coefs_[0] for network in networks]),
        np.array([network.intercepts_[0] for network in networks]),
        np.array([per_class(network.coefs_[1]) for network in networks]),
        np.array([per_class(network.intercepts_[1]) for network in networks]),
        np.array(votes) / sum(votes),
    )


def _tree(training: WeightedRows, settings: ClassifierSettings) -> DecisionRule:
    from sklearn.tree import DecisionTreeClassifier

    return fit_estimator(DecisionTreeClassifier(min_samples_leaf=settings["leaf"], random_state=0), training, {})


def _forest(training: WeightedRows, settings: ClassifierSettings) -> DecisionRule:
    from sklearn.ensemble import RandomForestClassifier

    forest = RandomForestClassifier(settings["trees"], min_samples_leaf=settings["leaf"], random_state=0)
    return fit_estimator(forest, training, {})


def _trees(estimators: list[Any]) -> Trees:
    trees = [estimator.tree_ for estimator in estimators]
    counts = [tree.node_count for tree in trees]
    roots = np.cumsum([0, *counts[:-1]])
    children = np.vstack([np.column_stack([tree.children_left, tree.children_right]) for tree in trees])
    is_leaf = children < 0
    own_numbers = np.arange(len(children))[:, None]
    children = np.where(is_leaf, own_numbers, children + roots.repeat(counts)[:, None])
    return Trees(
        roots,
        children.astype(np.int32),
        np.concatenate([tree.feature for tree in trees]).clip(0).astype(np.int32),
        np.concatenate([tree.threshold for tree in trees]),
        np.vstack([tree.value[:, 0].astype(np.float32) for tree in trees]),
    )


def _powers_of_two(first: int, last: int) -> tuple[float, ...]:
    return tuple(2.0**power for power in range(first, last + 1, 2))


_RIDGE = Hyperparameter((1e-6,), 1e-9, 100)
_HIDDEN = Hyperparameter((16, 32, 64, 100), 1, 1000, whole=True)
_LEAF = Hyperparameter((1,), 1, 1000, whole=True)
CLASSIFIER_DEFINITIONS = {
    "rbf-svm": ClassifierDefinition(
        "Support vector machine with a Gaussian kernel",
        fit_rbf_svm,
        {
            "C": Hyperparameter(_powers_of_two(0, 16), 1e-6, 1e6),
            "gamma": Hyperparameter(_powers_of_two(-16, -2), 1e-9, 1e3),
            "whitening": Hyperparameter((0,), 0, 0.99),
        },
    ),
    "linear-svm": ClassifierDefinition(
        "Linear support vector machine", fit_linear_svm, {"C": Hyperparameter(_powers_of_two(-10, 16), 1e-6, 1e6)}
    ),
    "lda": ClassifierDefinition("Linear discriminant analysis", _lda, {"ridge": _RIDGE}),
    "knn": ClassifierDefinition(
        "k nearest neighbours", _knn, {"k": Hyperparameter((1, 2, 3, 4, 5, 6, 7), 1, 100, whole=True)}
    ),
    "mlp": ClassifierDefinition("Perceptron with one logistic hidden layer", _mlp, {"hidden": _HIDDEN}),
    "naive-bayes": ClassifierDefinition("Gaussian naive Bayes", _naive_bayes, {"ridge": _RIDGE}),
    "tree": ClassifierDefinition("Decision tree", _tree, {"leaf": _LEAF}),
    "forest": ClassifierDefinition(
        "Random forest", _forest, {"trees": Hyperparameter((100,), 1, 1000, whole=True), "leaf": _LEAF}
    ),
    "gmm": ClassifierDefinition(
        "A Gaussian mixture for each movement",
        _gmm,
        {"components": Hyperparameter((1,), 1, 32, whole=True), "ridge": _RIDGE},
    ),
    "adaboost-mlp": ClassifierDefinition(
        "Boosted perceptrons",
        _adaboost_mlp,
        {"networks": Hyperparameter((6,), 1, 50, whole=True), "hidden": _HIDDEN._replace(grid=(32,))},
    ),
}
CLASSIFIERS = {name: definition.description for name, definition in CLASSIFIER_DEFINITIONS.items()}
