"""Fitting a classifier to the rows that a model keeps."""

from dataclasses import replace

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.dsp.features import HISTORY_FEATURE
from emgstudio.learning.adaptation.gaussians import RIDGE, fit_gaussians
from emgstudio.learning.model import Model

WEIGHTS = "example-weights"
"""The entry of `Model.arrays` that says how much each kept row counts. Only a recalibrated model has it."""

_MOST_GAUSSIAN_VALUES = 10_000_000  # In all the covariances. Beyond it they are slow to use and badly estimated.


def example_weights(model: Model) -> np.ndarray:
    weights = model.arrays.get(WEIGHTS, np.ones(len(model.examples)))
    if weights.shape != (len(model.examples),) or not np.all((weights > 0) & np.isfinite(weights)):
        raise EmgStudioError("The rows that this model keeps are damaged. Copy the model again, or train a new one.")
    return weights


def fitted_again(model: Model) -> Model:
    """With a classifier that fits its kept rows. That is the recipe's own, unless Gaussians do better."""
    examples, weights = model.examples, example_weights(model)
    if WEIGHTS in model.arrays and _suits_gaussians(model):
        histories = np.array([f.name == HISTORY_FEATURE and f.log for f, _, _ in model.extractor.columns])
        recipe = model.recipe.with_classifier("gmm", components=(2,), ridge=(RIDGE,))
        settings = {name: values[0] for name, values in recipe.grid.items()}
        return replace(
            model, recipe=recipe, settings=settings, search=None, classifier=fit_gaussians(examples, weights, histories)
        )
    return replace(model, classifier=model.refit(examples.rows, examples.labels, weights))


def _suits_gaussians(model: Model) -> bool:
    """Recipes like the default one, whose logarithms make each class nearly Gaussian. A paper's keeps its method."""
    recipe = model.recipe
    return (
        recipe.classifier_name in ("rbf-svm", "gmm")
        and not recipe.whole_movement
        and any(feature.log for feature, _ in model.extractor.features)
        and 2 * len(model.classes) * model.examples.rows.shape[1] ** 2 <= _MOST_GAUSSIAN_VALUES
    )
