"""Choosing a classifier's settings on validation repetitions."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from emgstudio.core.progress import Progress, silent
from emgstudio.learning.classifier import fit_classifier
from emgstudio.learning.classifiers import Settings
from emgstudio.learning.examples import Examples, evenly
from emgstudio.learning.recipe import Recipe

_GROWTH, _KEPT_SHARE = 3, 1 / 4
_LEAST_ROWS_PER_CLASS = 12


@dataclass(frozen=True, eq=False)
class Search:
    """The arrays have one axis for each entry of `grid`."""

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
    """For when there is nothing to choose, or nothing to validate on."""
    return {name: values[len(values) // 2] for name, values in recipe.full_grid.items()}


def needs_search(recipe: Recipe) -> bool:
    return any(len(values) > 1 for values in recipe.full_grid.values())


def search(recipe: Recipe, training: Examples, validation: Examples, progress: Progress = silent) -> Search:
    grid = recipe.full_grid
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    scores, windows = np.zeros(len(points)), np.zeros(len(points), np.int64)
    rounds, running = _rounds(recipe, len(points), training), np.arange(len(points))
    for number, (count, share) in enumerate(rounds):
        running = running[np.argsort(-scores[running], kind="stable")[:count]]
        fitting = _share_of(training, share)
        checking = (
            validation if recipe.whole_movement else _share_of(validation, min(1, 3 * len(fitting) / len(validation)))
        )
        for done, index in enumerate(running):
            progress((number + done / len(running)) / len(rounds), "Searching for the best settings")
            scores[index], windows[index] = _score(recipe, points[index], fitting, checking), len(fitting)
    shape = [len(values) for values in grid.values()]
    metric = "balanced accuracy" if recipe.balance else "accuracy"
    return Search(grid, scores.reshape(shape), windows.reshape(shape), metric)


def _rounds(recipe: Recipe, point_count: int, training: Examples) -> list[tuple[int, float]]:
    """How many settings each round tries, and on what share of the windows."""
    if recipe.search == "exhaustive":
        return [(point_count, 1.0)]
    counts = [point_count]
    while counts[-1] > 5:
        counts.append(math.ceil(counts[-1] * _KEPT_SHARE))
    least = min(1.0, 2 * _LEAST_ROWS_PER_CLASS * len(np.unique(training.labels)) / len(training))
    return [(count, max(least, _GROWTH ** (number + 1.0 - len(counts)))) for number, count in enumerate(counts)]


def _share_of(examples: Examples, share: float) -> Examples:
    if share >= 1:
        return examples
    by_label = [np.flatnonzero(examples.labels == label) for label in np.unique(examples.labels)]
    return examples.take(np.concatenate([evenly(own, math.ceil(share * len(own))) for own in by_label]))


def _score(recipe: Recipe, settings: Settings, training: Examples, validation: Examples) -> float:
    decided = fit_classifier(recipe, settings, training.rows, training.labels).decide(validation.rows)[0]
    right = decided == validation.labels
    if not recipe.balance:
        return float(right.mean())
    return float(np.mean([right[validation.labels == label].mean() for label in np.unique(validation.labels)]))
