"""Which channel and measure each column of a feature row holds, and rows with their amplitudes as logarithms."""

from dataclasses import dataclass

import numpy as np

from emgstudio.dsp.features import FEATURE_DEFINITIONS, HISTORY_FEATURE, Feature
from emgstudio.learning.extraction import Extractor
from emgstudio.learning.model import Model

_FLOOR = 0.02  # Of a column's mean, so that silence has a logarithm.
_PLAIN_AMPLITUDES = ("mav", "rms", "iav")  # The slope of an envelope says little about its height.


@dataclass(frozen=True, eq=False)
class RowLayout:
    """A row is a run of measures, such as MAV over 200 ms, each with a column for every channel in turn."""

    channel_count: int
    floors: np.ndarray  # For each column: above 0 if it is an amplitude whose logarithm the recipe has not taken.
    amplitudes: np.ndarray  # For each measure: whether it grows with the signal.

    @classmethod
    def of(cls, model: Model) -> "RowLayout":
        return cls.of_rows(model.extractor, model.examples.rows)

    @classmethod
    def of_rows(cls, extractor: Extractor, rows: np.ndarray) -> "RowLayout":
        channel_count = len(extractor.levels)
        features = [feature for feature, _, _ in extractor.columns] * max(1, extractor.recipe.normalised_windows)
        amplitudes = np.array([FEATURE_DEFINITIONS[feature.name].typical is not None for feature in features])
        linear = amplitudes & ~np.array([feature.log for feature in features])
        floors = np.maximum(_FLOOR * rows.mean(axis=0, dtype=np.float64), 1e-30)
        return cls(channel_count, np.where(linear, floors, 0.0), amplitudes[::channel_count])

    def by_channel(self, rows: np.ndarray) -> np.ndarray:
        """The last axis split into measures x channels."""
        return rows.reshape(*rows.shape[:-1], len(self.amplitudes), self.channel_count)

    def logarithmic(self, rows: np.ndarray) -> np.ndarray:
        """Rows with every amplitude as a logarithm: a change of gain then adds the same to all of them."""
        values = rows.astype(np.float64)
        linear = self.floors > 0
        values[:, linear] = np.log(values[:, linear].clip(min=0) + self.floors[linear])
        return values

    def features(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `logarithmic`."""
        rows = values.copy()
        linear = self.floors > 0
        rows[:, linear] = (np.exp(rows[:, linear].clip(max=80)) - self.floors[linear]).clip(min=0)
        return rows.astype(np.float32)

    def profiles(self, rows: np.ndarray) -> np.ndarray:
        """Rows x measures x channels that say how active each channel is, with one measure if there are amplitudes."""
        values = self.by_channel(self.logarithmic(rows))
        return values[:, self.amplitudes].mean(axis=1, keepdims=True) if self.amplitudes.any() else values


def amplitude_feature(extractor: Extractor, window_ms: float) -> Feature | None:
    """The one that tells best how active a channel is over about this time. None if the recipe has no amplitude."""
    recent = [feature for feature, _ in extractor.features if feature.name != HISTORY_FEATURE]
    amplitudes = [feature for feature in recent if FEATURE_DEFINITIONS[feature.name].typical]
    candidates = [feature for feature in amplitudes if feature.name in _PLAIN_AMPLITUDES] or amplitudes
    return min(candidates, key=lambda f: abs((f.window_ms or extractor.recipe.window_ms) - window_ms), default=None)
