"""Following the signal during use, without labels."""

from dataclasses import dataclass, replace

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import REST, runs
from emgstudio.learning.classifier import Classifier
from emgstudio.learning.model import Model
from emgstudio.learning.row_layout import RowLayout

_LEAST_S = 1.0  # Of one contraction. A longer one counts as several.
_MOST_S = 5.0
_RATE = 0.1  # Of what is left to correct, for each contraction.
_PULL_BACK = 0.5  # Towards no correction, so that wrong decisions cannot lead the model far away.


class DriftCompensator:
    """Learns one shift that all movements share, such as an electrode's gain, from the model's own decisions.

    Give `model` to one `Predictor`. It decides exactly as the original does until `enabled` is set, which may be done
    at any time and from any thread. What was learnt is never saved, and switching off forgets it.
    """

    def __init__(self, model: Model) -> None:
        if model.offline_only:
            raise EmgStudioError(f"The recipe {model.recipe.name} is offline-only, so it cannot adapt during use.")
        self.enabled = False
        self._classifier = model.classifier
        self._layout = RowLayout.of(model)
        self._step_s = model.step_ms / 1000
        plain = model.examples.take(~model.examples.spliced)
        values = self._layout.logarithmic(plain.rows)
        self._middles = {n: np.median(values[plain.labels == n], axis=0) for n in np.unique(plain.labels).tolist()}
        self._shift = np.zeros(values.shape[1])
        self._contraction: list[tuple[np.ndarray, int]] = []
        self.model = replace(model, classifier=_CompensatedClassifier(**vars(model.classifier), compensator=self))

    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `Classifier.decide`, for rows in the order of time. The shift never changes how likely rest is."""
        labels, scores = self._classifier.decide(rows)
        if not self.enabled:
            self._shift[:] = 0
            self._contraction = []
            return labels, scores
        most = max(1, round(_MOST_S / self._step_s))
        for moving, (start, stop) in runs(labels != REST):
            if not moving:
                self._learn()
            while moving and start < stop:
                part = slice(start, min(stop, start + most - len(self._contraction)))
                labels[part], scores[part] = self._shifted(rows[part], scores[part])
                start = part.stop
                if len(self._contraction) == most:
                    self._learn()
        return labels, scores

    def _shifted(self, rows: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = self._layout.logarithmic(rows) - self._shift
        movements = self._classifier.labels != REST
        shifted = self._classifier.decide(self._layout.features(values))[1][:, movements]
        total, shifted_total = (np.logaddexp.reduce(s, axis=1, keepdims=True) for s in (scores[:, movements], shifted))
        scores[:, movements] = shifted - shifted_total + total
        labels = self._classifier.labels[movements][shifted.argmax(axis=1)]
        self._contraction += zip(values, labels.tolist(), strict=True)
        return labels, scores

    def _learn(self) -> None:
        if len(self._contraction) * self._step_s >= _LEAST_S:
            values, labels = zip(*self._contraction, strict=True)
            if (middle := self._middles.get(int(np.bincount(labels).argmax()))) is not None:
                self._shift += _RATE * (np.median(values, axis=0) - middle - _PULL_BACK * self._shift)
        self._contraction = []


@dataclass(frozen=True, eq=False)
class _CompensatedClassifier(Classifier):
    compensator: DriftCompensator

    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.compensator.decide(rows)
