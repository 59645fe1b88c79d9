"""Fitting a classifier to the rows that a model keeps."""

import numpy as np

from emgstudio.learning.classifier import Classifier
from emgstudio.learning.model import Model

WEIGHTS = "example-weights"
"""The entry of `Model.arrays` that says how much each kept row counts. Only a recalibrated model has it."""


def example_weights(model: Model) -> np.ndarray:
    return model.arrays.get(WEIGHTS, np.ones(len(model.examples)))


def fit_again(model: Model) -> Classifier:
    return model.refit(model.examples.rows, model.examples.labels, example_weights(model))
