"""A fitted classifier together with the standardisation of its input."""

from dataclasses import dataclass

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.progress import Progress, silent
from emgstudio.core.recording import REST
from emgstudio.learning.classifiers import DEFINITIONS, fit_estimator
from emgstudio.learning.fitted import Fitted
from emgstudio.learning.problem import Problem, Settings, hopeless_settings_expected
from emgstudio.learning.recipe import CUSTOM_CLASSIFIER, Recipe

_REST_WEIGHT = 2.0  # Against one movement, when a recipe balances.
_BATCH_VALUES = 400_000  # Rows x classes squared, which is what voting by pairs needs.


@dataclass(frozen=True, eq=False)
class Classifier:
    labels: np.ndarray  # Those that it can answer, in rising order.
    mean: np.ndarray
    scale: np.ndarray
    fitted: Fitted

    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The label of each feature row, and rows x `labels` of log-probabilities up to a constant per row."""
        chosen = np.empty(len(rows), np.intp)
        scores = np.empty((len(rows), len(self.labels)))
        batch = min(max(_BATCH_VALUES // len(self.labels) ** 2, 64), 2048)
        for start in range(0, len(rows), batch):
            at = slice(start, start + batch)
            chosen[at], scores[at] = self.fitted.decide(((rows[at] - self.mean) / self.scale).clip(-1e6, 1e6))
        return self.labels[chosen], scores


def fit_classifier(
    recipe: Recipe,
    settings: Settings,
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
    problem = Problem((rows - mean) / scale, classes, weights / weights.mean(), progress)
    with hopeless_settings_expected():
        if isinstance(recipe.classifier, str):
            fitted = DEFINITIONS[recipe.classifier].fit(problem, settings)
        else:
            fitted = fit_estimator(recipe.classifier, problem, settings)
    return Classifier(present.astype(np.int16), mean, scale, fitted)


def standard_scaling(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A column that never varied, as from a dead electrode, is ignored even if it comes to life."""
    mean = rows.mean(axis=0, dtype=np.float64)
    spread = rows.std(axis=0, dtype=np.float64)
    return mean, np.where(spread > 1e-6 * np.abs(mean), spread, np.inf)
