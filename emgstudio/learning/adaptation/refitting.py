"""Fitting a classifier to the rows that a model keeps: its recipe's own, and Gaussians once it is recalibrated."""

from dataclasses import replace

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import REST
from emgstudio.dsp.features import HISTORY_FEATURE
from emgstudio.learning.classifier import Classifier, Gaussians, SvmWithGaussians
from emgstudio.learning.classifier_fitting import standard_scaling
from emgstudio.learning.efforts import with_effort_copies
from emgstudio.learning.examples import Examples
from emgstudio.learning.model import Model

WEIGHTS = "example-weights"
"""The entry of `Model.arrays` that says how much each kept row counts. Only a recalibrated model has it."""

_MOST_GAUSSIAN_VALUES = 10_000_000  # In all the covariances. Beyond it they are slow to use and badly estimated.
_COPY_WEIGHT = 0.3  # In a Gaussian, whose mean the copies at other efforts would otherwise pull away.
RIDGE = 0.02  # Of each column's variance within a movement.
_POOLED_SHARE = 0.35  # Of a movement's covariance, taken from all movements.
_LIKELIHOOD_EXPONENT = 0.5  # The features overlap in time, so their likelihood overstates what they tell.
_DETERMINANT_SHARE = 0.4  # Counted in full, the determinant favours classes that only happened to be steady.
_REST_OFFSET = -1.5  # Rest holds every release, and would otherwise claim the start of a movement.
_HISTORY_SPREAD = 0.6  # Of its logarithm. One repetition does not show what else may come before a movement.
_ABSENT_OFFSET = -1e30


def example_weights(model: Model) -> np.ndarray:
    weights = model.arrays.get(WEIGHTS, np.ones(len(model.examples)))
    if weights.shape != (len(model.examples),) or not np.all((weights > 0) & np.isfinite(weights)):
        raise EmgStudioError("The rows that this model keeps are damaged. Copy the model again, or train a new one.")
    return weights


def refitted(model: Model) -> Model:
    """With a classifier that fits its kept rows: the recipe's own, helped by Gaussians once it was recalibrated."""
    examples, origins = with_effort_copies(model.extractor, model.examples)
    weights = example_weights(model)[origins]
    if WEIGHTS not in model.arrays or not _suits_gaussians(model):
        return replace(model, classifier=model.refit(examples.rows, examples.labels, weights))

    histories = np.array([feature.name == HISTORY_FEATURE and feature.log for feature, _, _ in model.extractor.columns])
    is_copy = np.arange(len(examples)) >= len(model.examples)
    gaussian_weights = np.where(is_copy, _COPY_WEIGHT * weights, weights)
    if model.recipe.classifier_name == "gmm":
        mean, scale = standard_scaling(examples.rows)
        gaussians = fit_gaussians(examples, gaussian_weights, histories, mean, scale)
        classifier = Classifier(np.unique(examples.labels).astype(np.int16), mean, scale, gaussians)
        recipe = model.recipe.with_classifier("gmm", components=(2,), ridge=(RIDGE,))
        settings = {name: values[0] for name, values in recipe.grid.items()}
        return replace(model, recipe=recipe, settings=settings, search=None, classifier=classifier)
    svm = model.refit(examples.rows, examples.labels, weights)
    gaussians = fit_gaussians(examples, gaussian_weights, histories, svm.mean, svm.scale)
    return replace(model, classifier=replace(svm, fitted=SvmWithGaussians.of(svm.fitted, gaussians)))


def _suits_gaussians(model: Model) -> bool:
    """Recipes like the default one, whose logarithms make each class nearly Gaussian. A paper's keeps its method."""
    recipe = model.recipe
    return (
        recipe.classifier_name in ("rbf-svm", "gmm")
        and REST in model.examples.labels
        and not recipe.whole_movement
        and any(feature.log for feature, _ in model.extractor.features)
        and 2 * len(model.classes) * model.examples.rows.shape[1] ** 2 <= _MOST_GAUSSIAN_VALUES
    )


def fit_gaussians(
    examples: Examples, weights: np.ndarray, histories: np.ndarray, mean: np.ndarray, scale: np.ndarray
) -> Gaussians:
    """Two Gaussians for each class: one for its plain rows, and one for its spliced rows.

    From few repetitions Gaussians carry over to new ones better than an SVM's boundaries do.
    `histories` marks the columns that are logarithms of the signal's history. `mean` and `scale` standardise.
    """
    rows = (examples.rows - mean) / scale
    labels = np.unique(examples.labels)
    width = len(mean)
    means = np.zeros((len(labels), 2, width))
    whiteners = np.zeros((len(labels), 2, width, width))
    offsets = np.full((len(labels), 2), _ABSENT_OFFSET)
    extra_variance = np.where(histories, _HISTORY_SPREAD / scale, 0.0) ** 2
    for component, part in enumerate((~examples.spliced, examples.spliced)):
        for label, (centre, whitener) in class_gaussians(
            rows[part], examples.labels[part], weights[part], extra_variance
        ).items():
            at = np.searchsorted(labels, label), component
            means[at] = centre
            whiteners[at] = whitener * np.sqrt(_LIKELIHOOD_EXPONENT)
            volume = _LIKELIHOOD_EXPONENT * _DETERMINANT_SHARE * np.linalg.slogdet(whitener)[1]
            offsets[at] = volume + _REST_OFFSET if label == REST else volume
    return Gaussians(means, whiteners, offsets)


def class_gaussians(
    rows: np.ndarray, labels: np.ndarray, weights: np.ndarray, extra_variance: np.ndarray | float = 0.0
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """For each label, the mean of its standardised rows and the matrix that whitens them about it.

    As in regularised discriminant analysis (Friedman 1989), a movement's covariance S is shrunk towards the mean P of
    all movements: S + _POOLED_SHARE · (P - S). A ridge and `extra_variance` are added to its diagonal.
    """
    means = {}
    covariances = {}
    for label in np.unique(labels).tolist():
        own = rows[labels == label]
        shares = weights[labels == label] / weights[labels == label].sum()
        means[label] = shares @ own
        covariances[label] = ((own - means[label]).T * shares) @ (own - means[label])
    if not means:
        return {}
    pooled = np.mean([covariances[label] for label in means if label != REST or len(means) == 1], axis=0)
    ridge = np.diag(RIDGE * np.diag(pooled) + extra_variance + 1e-6)
    shapes = {}
    for label, own in covariances.items():
        covariance = own if label == REST else own + _POOLED_SHARE * (pooled - own)
        shapes[label] = means[label], np.linalg.inv(np.linalg.cholesky(covariance + ridge)).T
    return shapes
