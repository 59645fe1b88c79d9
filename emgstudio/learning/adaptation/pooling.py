"""Moving a model's kept rows to where today's signal lies, and pooling them with today's rows."""

from dataclasses import replace

import numpy as np

from emgstudio.core.recording import REST
from emgstudio.learning.adaptation.refitting import WEIGHTS, example_weights
from emgstudio.learning.examples import Examples, join_examples
from emgstudio.learning.model import Model
from emgstudio.learning.row_layout import RowLayout

_COMMON_DOUBT = 0.5  # Counts as this many movements that did not shift.
_COMMON_SPREAD = 0.5
_OWN_SHARE = 0.3  # Of a movement's own shift, beyond the common one.
_REST_SHARE = 0.5
_LEAST_WEIGHT = 0.05
_OLD_WORTH = 1.0  # All that the model knew of a movement, in new repetitions.


def pooled_with(model: Model, new: Examples) -> Model:
    """Everything but the classifier, which the caller must fit again."""
    old = moved(model.examples, new, RowLayout.of(model))
    weights = pooled_weights(old, example_weights(model), new)
    # Rows that count for almost nothing go, so that a model does not grow with every recalibration.
    kept = weights >= _LEAST_WEIGHT * _class_means(weights, np.concatenate([old.labels, new.labels]))
    return replace(
        model, examples=join_examples([old, new]).take(kept), arrays={**model.arrays, WEIGHTS: weights[kept]}
    )


def _class_means(weights: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return np.bincount(labels, weights)[labels] / np.bincount(labels)[labels]


def moved(old: Examples, new: Examples, layout: RowLayout) -> Examples:
    """The old rows, shifted by what all movements share, such as an electrode's gain, and by part of their own change.

    Each row goes a little short or far, so that a movement spreads along the direction in which it is in doubt.
    """
    values = layout.logarithmic(old.rows)
    fresh = layout.logarithmic(new.rows)
    changes = {
        label: _middle(fresh, new, label) - _middle(values, old, label)
        for label in np.intersect1d(old.labels[~old.spliced], new.labels[~new.spliced]).tolist()
    }
    of_movements = [change for label, change in changes.items() if label != REST]
    common = np.sum(of_movements, axis=0) / (len(of_movements) + _COMMON_DOUBT)
    own = np.zeros((old.labels.max() + 1, values.shape[1]))
    for label, change in changes.items():
        own[label] = _REST_SHARE * change if label == REST else _OWN_SHARE * (change - common)
    doubts = np.random.default_rng(0).uniform(-1, 1, (len(old), 1))
    shared = np.where((old.labels != REST)[:, None], (1 + _COMMON_SPREAD * doubts) * common, 0)
    shifts = (1 + doubts) * own[old.labels] + shared
    return replace(old, rows=layout.features(values + shifts))


def pooled_weights(old: Examples, old_weights: np.ndarray, new: Examples) -> np.ndarray:
    """For the old rows and then the new. Each class keeps its total weight; a new one gets a typical movement's."""
    totals = np.bincount(old.labels, old_weights, minlength=new.labels.max() + 1)
    typical = np.median(totals[REST + 1 :][totals[REST + 1 :] > 0])
    old_weights = old_weights.copy()
    new_weights = np.empty(len(new))
    for label in np.unique(new.labels):
        own = new.labels == label
        count = len(np.unique(new.repetitions[own]))
        share = count / (count + _OLD_WORTH)
        old_weights[old.labels == label] *= 1 - share
        new_weights[own] = (share * totals[label] or typical) / own.sum()
    return np.concatenate([old_weights, new_weights])


def _middle(values: np.ndarray, examples: Examples, label: int) -> np.ndarray:
    """The median, which the onset and the release barely move."""
    return np.median(values[(examples.labels == label) & ~examples.spliced], axis=0)
