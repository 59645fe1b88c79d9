"""Choosing a classifier's settings on validation repetitions."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from emgstudio.core.progress import Progress, portion, silent
from emgstudio.learning.classifier import ClassifierSettings
from emgstudio.learning.classifier_fitting import fit_classifier, without_fit_warnings
from emgstudio.learning.examples import Examples, evenly_spaced
from emgstudio.learning.recipe import Recipe
from emgstudio.learning.threads import in_threads

_FIRST_ROWS_PER_CLASS = 20
_LAST_SHARE = 0.25  # Of the training windows, in the second round.
_FINALISTS = 8
_MOST_CHECKED_PER_ROW = 2.5  # Validation windows for each one trained on.


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The arrays have one axis for each entry of `grid`, which holds the settings that had a choice."""

    grid: dict[str, tuple[Any, ...]]
    scores: np.ndarray  # On the validation windows, from the last round that each setting reached.
    windows: np.ndarray  # How many windows it was trained on in that round. Only equal ones compare fairly.
    metric: str

    @property
    def best(self) -> dict[str, Any]:
        finalists = np.where(self.windows == self.windows.max(), self.scores, -1)
        place = np.unravel_index(finalists.argmax(), self.scores.shape)
        return {name: values[at] for (name, values), at in zip(self.grid.items(), place, strict=True)}


def middle_settings(recipe: Recipe) -> dict[str, Any]:
    """The middle value of each setting, for when there is nothing to choose or nothing to validate on."""
    return {name: values[len(values) // 2] for name, values in recipe.full_grid.items()}


def needs_search(recipe: Recipe) -> bool:
    return any(len(values) > 1 for values in recipe.full_grid.values())


def search(recipe: Recipe, training: Examples, validation: Examples, progress: Progress = silent) -> SearchResult:
    """Grid search, by default with successive halving: every setting on few windows, then the best on more."""
    grid = {name: values for name, values in recipe.full_grid.items() if len(values) > 1}
    points = [middle_settings(recipe) | dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    scores = np.zeros(len(points))
    windows = np.zeros(len(points), np.int64)
    rounds = _rounds(recipe, len(points), training)
    running = np.arange(len(points))
    for number, (count, share) in enumerate(rounds):
        running = running[np.argsort(-scores[running], kind="stable")[:count]]
        fitting = _share_of(training, share)
        checked_share = _MOST_CHECKED_PER_ROW * len(fitting) / len(validation) if share < 1 else 1
        score = partial(_score, recipe, fitting, _share_of(validation, checked_share))
        own = portion(progress, number / len(rounds), (number + 1) / len(rounds))
        with without_fit_warnings():  # Threads share the warning filters, so set and restore them out here.
            scores[running] = in_threads(score, [points[at] for at in running], own, "Searching for the best settings")
        windows[running] = len(fitting)
    shape = [len(values) for values in grid.values()]
    metric = "balanced accuracy" if recipe.balance else "accuracy"
    return SearchResult(grid, scores.reshape(shape), windows.reshape(shape), metric)


def _rounds(recipe: Recipe, point_count: int, training: Examples) -> list[tuple[int, float]]:
    """How many settings each round tries, and on what share of the windows."""
    first = _FIRST_ROWS_PER_CLASS * len(np.unique(training.labels)) / len(training)
    if recipe.search == "exhaustive" or first > 0.5:
        return [(point_count, 1.0)]
    finalist_count = min(_FINALISTS, math.ceil(point_count / 3))
    second = min(1, max(4 * first, _LAST_SHARE))
    return [(point_count, first), (finalist_count, second)]


def _share_of(examples: Examples, share: float) -> Examples:
    if share >= 1:
        return examples
    by_label = [np.flatnonzero(examples.labels == label) for label in np.unique(examples.labels)]
    return examples.take(np.concatenate([evenly_spaced(own, math.ceil(share * len(own))) for own in by_label]))


def _score(recipe: Recipe, training: Examples, validation: Examples, settings: ClassifierSettings) -> float:
    decided = fit_classifier(recipe, settings, training.rows, training.labels).decide(validation.rows)[0]
    right = decided == validation.labels
    if not recipe.balance:
        return float(right.mean())
    return float(np.mean([right[validation.labels == label].mean() for label in np.unique(validation.labels)]))
