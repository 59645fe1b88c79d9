"""Mean-shift adaptation: a model's kept rows are shifted towards a new session, and pooled with that session's."""

from dataclasses import replace

import numpy as np

from emgstudio.core.recording import REST
from emgstudio.learning.adaptation.refitting import WEIGHTS, example_weights
from emgstudio.learning.examples import Examples, join_examples
from emgstudio.learning.model import Model
from emgstudio.learning.row_layout import RowLayout

_COMMON_SHRINKAGE = 0.5  # The mean change is taken as if this many more movements had not changed.
_COMMON_SPREAD = 0.5
_OWN_SHARE = 0.3  # Of a movement's own shift, beyond the common one.
_REST_SHARE = 0.5
_LEAST_WEIGHT = 0.05
_OLD_WORTH_REPETITIONS = 1.0  # All that the model knew of a movement, in new repetitions.


def pooled_with(model: Model, new: Examples) -> Model:
    """The model with the pooled rows and their weights. The caller must fit its classifier again."""
    old = shifted_rows(model.examples, new, RowLayout.of(model))
    weights = pooled_weights(old, example_weights(model), new)
    # Rows that count for almost nothing go, so that a model does not grow with every recalibration.
    kept = weights >= _LEAST_WEIGHT * _class_means(weights, np.concatenate([old.labels, new.labels]))
    return replace(
        model, examples=join_examples([old, new]).take(kept), arrays={**model.arrays, WEIGHTS: weights[kept]}
    )


def _class_means(weights: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return np.bincount(labels, weights)[labels] / np.bincount(labels)[labels]


def shifted_rows(old: Examples, new: Examples, layout: RowLayout) -> Examples:
    """The old rows, shifted towards the new ones, with amplitudes as logarithms.

    With d the change of a movement's median and c the mean change of all movements, such as an electrode's gain:

        row += (1 + _COMMON_SPREAD · u) · c + (1 + u) · _OWN_SHARE · (d - c)

    u is drawn for each row, uniformly from -1 to 1. One repetition gives only a rough d, and the random factor widens
    the class along the direction of that error. Rest moves by (1 + u) · _REST_SHARE · d alone.
    """
    values = layout.logarithmic(old.rows)
    fresh = layout.logarithmic(new.rows)
    changes = {
        label: _class_median(fresh, new, label) - _class_median(values, old, label)
        for label in np.intersect1d(old.labels[~old.spliced], new.labels[~new.spliced]).tolist()
    }
    of_movements = [change for label, change in changes.items() if label != REST]
    common = np.sum(of_movements, axis=0) / (len(of_movements) + _COMMON_SHRINKAGE)
    own = np.zeros((old.labels.max() + 1, values.shape[1]))
    for label, change in changes.items():
        own[label] = _REST_SHARE * change if label == REST else _OWN_SHARE * (change - common)
    jitter = np.random.default_rng(0).uniform(-1, 1, (len(old), 1))
    shared = np.where((old.labels != REST)[:, None], (1 + _COMMON_SPREAD * jitter) * common, 0)
    shifts = (1 + jitter) * own[old.labels] + shared
    return replace(old, rows=layout.features(values + shifts))


def pooled_weights(old: Examples, old_weights: np.ndarray, new: Examples) -> np.ndarray:
    """The weights of the old rows and then of the new.

    n new repetitions get the share n / (n + _OLD_WORTH_REPETITIONS) of their class's total weight, which stays the
    same. A class that is new gets the median total of the movements.
    """
    totals = np.bincount(old.labels, old_weights, minlength=new.labels.max() + 1)
    typical = np.median(totals[REST + 1 :][totals[REST + 1 :] > 0])
    old_weights = old_weights.copy()
    new_weights = np.empty(len(new))
    for label in np.unique(new.labels):
        own = new.labels == label
        count = len(np.unique(new.repetitions[own]))
        share = count / (count + _OLD_WORTH_REPETITIONS)
        old_weights[old.labels == label] *= 1 - share
        new_total = share * totals[label] if totals[label] else typical
        new_weights[own] = new_total / own.sum()
    return np.concatenate([old_weights, new_weights])


def _class_median(values: np.ndarray, examples: Examples, label: int) -> np.ndarray:
    """Of the rows that are not spliced. Unlike a mean, it is barely moved by the onset and the release."""
    return np.median(values[(examples.labels == label) & ~examples.spliced], axis=0)
