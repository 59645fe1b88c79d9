"""Fitting a classifier to the rows that a model keeps."""

from dataclasses import replace

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import REST
from emgstudio.dsp.features import HISTORY_FEATURE
from emgstudio.learning.adaptation.gaussians import RIDGE, fit_gaussians
from emgstudio.learning.classifier import Classifier, standard_scaling
from emgstudio.learning.efforts import with_effort_copies
from emgstudio.learning.fitted import SvmWithGaussians
from emgstudio.learning.model import Model

WEIGHTS = "example-weights"
"""The entry of `Model.arrays` that says how much each kept row counts. Only a recalibrated model has it."""

_MOST_GAUSSIAN_VALUES = 10_000_000  # In all the covariances. Beyond it they are slow to use and badly estimated.
_COPY_WEIGHT = 0.3  # In a Gaussian, whose mean the copies at other efforts would otherwise pull away.


def example_weights(model: Model) -> np.ndarray:
    weights = model.arrays.get(WEIGHTS, np.ones(len(model.examples)))
    if weights.shape != (len(model.examples),) or not np.all((weights > 0) & np.isfinite(weights)):
        raise EmgStudioError("The rows that this model keeps are damaged. Copy the model again, or train a new one.")
    return weights


def fitted_again(model: Model) -> Model:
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
