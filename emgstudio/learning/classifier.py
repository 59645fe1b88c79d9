"""A classifier's training rows, and the decision rule that it learns from them.

A rule is kept as plain arrays, so that a model file needs no pickle and outlives scikit-learn's versions.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Protocol

import numpy as np

from emgstudio.core.progress import Progress, silent
from emgstudio.learning.svm import LinearSvm, RbfSvm

ClassifierSettings = Mapping[str, Any]
_LEAST_PROBABILITY = 1e-6
_SVM_WEIGHT = 0.3  # Of the log-probabilities, in `SvmWithGaussians`.
_GAUSSIANS_WEIGHT = 0.6
_MOVING_BIAS = 0.3  # In log-odds. Recalibration widens rest more than it does the movements.
_NEIGHBOUR_BATCH_ROWS = 64
_BATCH_VALUES = 400_000  # Rows x classes squared, which is what voting by pairs needs.


class WeightedRows(NamedTuple):
    """What a classifier is fitted to: feature rows, each with a class and a weight."""

    rows: np.ndarray  # Standardised.
    classes: np.ndarray  # Indices from 0, with none missing.
    weights: np.ndarray  # They average 1.
    progress: Progress = silent

    def pair(self, first: int, second: int) -> "WeightedRows":
        """The rows of two classes, with True as the class of the first and False as that of the second."""
        places = np.flatnonzero((self.classes == first) | (self.classes == second))
        return WeightedRows(self.rows[places], self.classes[places] == first, self.weights[places])

    def moments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each class's share of the weight and its mean, and the rows less their class's mean."""
        is_member = self.classes == np.arange(self.classes.max() + 1)[:, None]
        membership = np.where(is_member, self.weights, 0.0)
        totals = membership.sum(axis=1)
        means = membership @ self.rows / totals[:, None]
        return totals / totals.sum(), means, self.rows - means[self.classes]

    def resampled(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows and classes by systematic resampling, for methods that take no weights. Every class keeps a row."""
        if not np.ptp(self.weights):
            return self.rows, self.classes
        copies = np.diff(np.round(np.cumsum(self.weights)), prepend=0).astype(int)
        firsts = np.unique(self.classes, return_index=True)[1]
        copies[firsts] = np.maximum(copies[firsts], 1)
        return self.rows.repeat(copies, axis=0), self.classes.repeat(copies)

    def fit(self, estimator: Any) -> Any:
        """Fit a scikit-learn classifier, with sample weights if it takes them."""
        from sklearn.utils.validation import has_fit_parameter

        if np.ptp(self.weights) and has_fit_parameter(estimator, "sample_weight"):
            return estimator.fit(self.rows, self.classes, sample_weight=self.weights)
        return estimator.fit(*self.resampled())


class DecisionRule(Protocol):
    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The index of each row's class, and rows x classes of log-probabilities up to a constant per row."""


def _best(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return scores.argmax(axis=1), scores


def _most_probable(probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return probabilities.argmax(axis=1), np.log(probabilities + _LEAST_PROBABILITY)


def per_class(scores: np.ndarray) -> np.ndarray:
    """A column for each class. For two classes scikit-learn gives only that of the second."""
    return np.concatenate([np.zeros_like(scores), scores], axis=-1) if scores.shape[-1] == 1 else scores


@dataclass(frozen=True, eq=False)
class Linear:
    """A linear discriminant: score = rows · weights + intercepts."""

    weights: np.ndarray  # Features x classes.
    intercepts: np.ndarray

    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _best(rows @ self.weights + self.intercepts)


@dataclass(frozen=True, eq=False)
class Gaussians:
    """A Gaussian mixture for each class: score = log Σ exp(offset - |(row - mean) · whitener|² / 2)."""

    means: np.ndarray  # Classes x components x features.
    whiteners: np.ndarray  # A matrix for each component, or only its diagonal.
    offsets: np.ndarray  # Classes x components: the log of weight x the whitener's determinant.

    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scores = np.empty((len(rows), *self.offsets.shape))
        for at in np.ndindex(self.offsets.shape):
            centred = rows - self.means[at]
            whitener = self.whiteners[at]
            white = centred @ whitener if whitener.ndim == 2 else centred * whitener
            scores[:, *at] = self.offsets[at] - np.einsum("ij,ij->i", white, white) / 2
        return _best(np.logaddexp.reduce(scores, axis=2))


@dataclass(frozen=True, eq=False)
class SvmWithGaussians(RbfSvm):
    """The rule of a recalibrated model, whose first class is rest.

    The probability of rest is the SVM's. The remainder is divided among the movements by a weighted sum of the SVM's
    and the Gaussians' log-probabilities. From few repetitions Gaussians tell movements apart better than an SVM, but
    they often take an unquiet rest for a movement.
    """

    means: np.ndarray
    whiteners: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, svm: DecisionRule, gaussians: Gaussians) -> "SvmWithGaussians":
        svm_arrays = {field.name: getattr(svm, field.name) for field in fields(RbfSvm)}
        return cls(**svm_arrays, means=gaussians.means, whiteners=gaussians.whiteners, offsets=gaussians.offsets)

    @property
    def gaussians(self) -> Gaussians:
        return Gaussians(self.means, self.whiteners, self.offsets)

    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scores = super().decide(rows)[1]
        moving = np.logaddexp.reduce(scores[:, 1:], axis=1, keepdims=True)
        blended = _SVM_WEIGHT * scores[:, 1:] + _GAUSSIANS_WEIGHT * self.gaussians.decide(rows)[1][:, 1:]
        scores[:, 1:] = blended - np.logaddexp.reduce(blended, axis=1, keepdims=True) + moving + _MOVING_BIAS
        return _best(scores)


@dataclass(frozen=True, eq=False)
class Neighbours:
    """k nearest neighbours by Euclidean distance, with k = `count`."""

    rows: np.ndarray
    classes: np.ndarray
    count: np.ndarray

    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        votes = np.zeros((len(rows), min(self.classes.max() + 1, len(self.classes))))
        half_norms = np.einsum("ij,ij->i", self.rows, self.rows) / 2
        count = min(int(self.count), len(self.rows))
        for start in range(0, len(rows), _NEIGHBOUR_BATCH_ROWS):
            batch = rows[start : start + _NEIGHBOUR_BATCH_ROWS]
            # Rounded, so that equally near rows tie in the same way whatever the size of the batch.
            distances = (half_norms - batch @ self.rows.T).astype(np.float32)
            at = np.arange(len(distances))
            for _ in range(count):
                nearest = distances.argmin(axis=1)
                votes[start + at, self.classes[nearest]] += 1 / count
                distances[at, nearest] = np.inf
        return _most_probable(votes)


@dataclass(frozen=True, eq=False)
class Perceptrons:
    """One or more networks with a logistic hidden layer. Each array's first axis is the network."""

    hidden_weights: np.ndarray
    hidden_biases: np.ndarray
    output_weights: np.ndarray
    output_biases: np.ndarray
    say: np.ndarray  # Each network's share of the vote.

    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        hidden = (1 + np.tanh((rows @ self.hidden_weights + self.hidden_biases[:, None]) / 2)) / 2
        probabilities = softmax(hidden @ self.output_weights + self.output_biases[:, None])
        return _most_probable(np.tensordot(self.say, probabilities, 1))


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes of one or more decision trees. Children come after their parent; a leaf is its own child."""

    roots: np.ndarray
    children: np.ndarray  # Nodes x 2.
    features: np.ndarray
    thresholds: np.ndarray
    shares: np.ndarray  # Nodes x classes.

    def __post_init__(self) -> None:
        if (self.children < np.arange(len(self.children))[:, None]).any():
            raise ValueError("a tree has a loop")

    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = rows.astype(np.float32)  # As scikit-learn compares them.
        nodes = np.repeat(self.roots, len(rows))
        row = np.tile(np.arange(len(rows)), len(self.roots))
        moving = np.arange(len(nodes))
        while len(moving):
            at = nodes[moving]
            right = values[row[moving], self.features[at]] > self.thresholds[at]
            nodes[moving] = self.children[at, right.astype(np.intp)]
            moving = moving[nodes[moving] != at]
        total = np.zeros((len(rows), self.shares.shape[1]))
        for leaves in nodes.reshape(len(self.roots), -1):
            total += self.shares[leaves]
        return _most_probable(total / len(self.roots))


@dataclass(frozen=True, eq=False)
class SklearnEstimator:
    """Any other scikit-learn classifier, fitted to class indices."""

    estimator: Any

    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chosen = np.asarray(self.estimator.predict(rows), np.intp)
        if hasattr(self.estimator, "predict_proba"):
            return chosen, _most_probable(self.estimator.predict_proba(rows))[1]
        if hasattr(self.estimator, "decision_function"):
            scores = per_class(self.estimator.decision_function(rows).reshape(len(rows), -1))
            if scores.shape[1] == len(self.estimator.classes_):
                return chosen, scores
        return _most_probable(np.eye(len(self.estimator.classes_))[chosen])


ARRAY_FORMS: dict[str, Any] = {
    "rbf-svm": RbfSvm,
    "rbf-svm-gaussians": SvmWithGaussians,
    "linear-svm": LinearSvm,
    "linear": Linear,
    "gaussians": Gaussians,
    "neighbours": Neighbours,
    "perceptrons": Perceptrons,
    "trees": Trees,
}
"""By the name that model files use."""


def softmax(scores: np.ndarray) -> np.ndarray:
    raised = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return raised / raised.sum(axis=-1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Classifier:
    """A decision rule together with the standardisation of its input, (row - mean) / scale."""

    labels: np.ndarray  # Those that it can answer, in rising order.
    mean: np.ndarray
    scale: np.ndarray
    fitted: DecisionRule

    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The label of each feature row, and rows x `labels` of log-probabilities up to a constant per row."""
        chosen = np.empty(len(rows), np.intp)
        scores = np.empty((len(rows), len(self.labels)))
        batch = min(max(_BATCH_VALUES // len(self.labels) ** 2, 64), 2048)
        for start in range(0, len(rows), batch):
            at = slice(start, start + batch)
            standardised = ((rows[at] - self.mean) / self.scale).clip(-1e6, 1e6)
            chosen[at], scores[at] = self.fitted.decide(standardised)
        return self.labels[chosen], scores
