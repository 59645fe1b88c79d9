"""How hard a movement is made, for proportional control."""

import numpy as np

from emgstudio.core.recording import REST
from emgstudio.learning.model import Model

MAX_STRENGTH = 3.0
_WINDOW_MS = 400.0  # The feature whose window is nearest to this is used: long enough to be steady.
# The features that can serve, and the power that makes each grow in proportion to the signal.
_EXPONENTS = {"mav": 1, "rms": 1, "iav": 1, "wl": 1, "mdwt": 1, "stft": 1, "var": 0.5, "var-uncentred": 0.5, "mnp": 0.5}
_PLAIN_AMPLITUDES = ("mav", "rms", "iav")  # The slope of an envelope says little about its height.


class StrengthMeter:
    """Projects the channels' amplitudes above rest on each movement's own pattern, taken from the model's kept rows.

    A recipe without an amplitude, or one that decides per whole movement, gives 1 for every movement.
    """

    def __init__(self, model: Model) -> None:
        self._class_count = len(model.classes)
        self._columns = [] if model.recipe.whole_movement else _amplitude_columns(model)
        if not self._columns:
            return
        self._feature = model.extractor.columns[self._columns[0]][0]
        plain = ~model.examples.spliced
        amplitudes = self._amplitudes(model.examples.rows[plain])
        labels = model.examples.labels[plain]
        at_rest = amplitudes[labels == REST]
        self._resting = np.median(at_rest, axis=0) if len(at_rest) else np.zeros(len(self._columns))
        self._weights = np.zeros((len(self._columns), self._class_count))
        # Each channel counts by its own range, so that its gain plays no part.
        ranges = np.maximum(amplitudes.std(axis=0), 1e-30) if len(amplitudes) else 1.0
        for label in np.unique(labels[labels != REST]):
            rises = amplitudes[labels == label] - self._resting
            pattern = np.median(rises, axis=0).clip(min=0) / ranges**2
            usual = np.median(rises @ pattern)
            if usual > 0:
                self._weights[:, label] = pattern / usual

    def measure(self, rows: np.ndarray) -> np.ndarray:
        """Rows x classes, with 0 for rest."""
        if not self._columns:
            return np.tile(np.arange(self._class_count) != REST, (len(rows), 1)).astype(np.float32)
        return ((self._amplitudes(rows) - self._resting) @ self._weights).clip(0, MAX_STRENGTH)

    def _amplitudes(self, rows: np.ndarray) -> np.ndarray:
        values = rows[:, self._columns].astype(np.float64)
        if self._feature.log:
            values = np.exp(values.clip(max=80))  # The logarithm's floor stays in, and goes with the resting amplitude.
        return values.clip(min=0) ** _EXPONENTS[self._feature.name]


def _amplitude_columns(model: Model) -> list[int]:
    """The columns of the one feature that suits best; none if the recipe has no amplitude."""
    suitable = [feature for feature, _ in model.extractor.features if feature.name in _EXPONENTS]
    if not suitable:
        return []
    candidates = [feature for feature in suitable if feature.name in _PLAIN_AMPLITUDES] or suitable
    best = min(candidates, key=lambda feature: abs((feature.window_ms or model.recipe.window_ms) - _WINDOW_MS))
    return [column for column, (feature, _, _) in enumerate(model.extractor.columns) if feature == best]
