"""Each electrode's level (its typical amplitude) in each movement, and how it drifts from session to session."""

from collections.abc import Iterable, Sequence

import numpy as np

from emgstudio.core.matching import match_electrodes
from emgstudio.core.recording import REST, Channel, Recording, Span, electrode_columns, runs
from emgstudio.dsp.amplitude import block_amplitudes

NOTABLE_DB = 3.0
_STANDS_OUT = 1.5  # Times the median of the other channels.
_FLOOR = 0.01  # Of the strongest level, so that a dead channel has a logarithm.


def class_levels(recording: Recording, channels: Sequence[Channel]) -> np.ndarray:
    """Rest and the movements x electrodes, in the order and the units of `channels`.

    A level is the median amplitude in the middle of the trials. It is NaN for a movement that has no trial, and
    for an electrode that the recording excludes.
    """
    match = match_electrodes(channels, recording.channels)
    rest_spans = [span for label, span in runs(recording.labels()) if label == REST]
    spans = [rest_spans]
    for number in range(1, len(recording.movements) + 1):
        spans.append([trial.span for trial in recording.trials if trial.accepted and trial.movement == number])
    measured = np.array([_levels_during(recording, class_spans) for class_spans in spans])
    levels = np.full((len(spans), len(recording.channels)), np.nan)
    levels[:, recording.emg_columns] = measured
    return levels[:, match.columns] * np.abs(match.gains)


def _levels_during(recording: Recording, spans: Iterable[Span]) -> np.ndarray:
    """Each EMG channel's median amplitude over the middle three fifths of the spans."""
    amplitudes = []
    for span in spans:
        margin = span.length // 5
        middle = recording.emg(span.start + margin, span.stop - margin)
        amplitudes.append(block_amplitudes(middle, recording.rate_hz, recording.signal_kind))
    if not any(map(len, amplitudes)):
        return np.full(len(recording.emg_columns), np.nan)
    return np.median(np.vstack(amplitudes), axis=0)


def movement_levels(recording: Recording, channels: Sequence[Channel]) -> np.ndarray:
    """Movements x the EMG channels of `channels`. See `class_levels`."""
    is_used = [channels[column].role == "emg" for column in electrode_columns(channels)]
    return class_levels(recording, channels)[1:, is_used]


def drift_db(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """For each channel, the root mean square over movements of its change in level, 20 log10(after / before).

    What most channels share is taken out first: that is the subject's effort, and not an electrode.
    """
    known = np.isfinite(before + after).all(axis=1)
    if not known.any():
        return np.full(before.shape[1], np.nan)
    floor = _FLOOR * max(before[known].max(), 1e-30)
    change = 20 * np.log10((after[known] + floor) / (before[known] + floor))
    if change.shape[1] > 2:
        change -= np.median(change, axis=1, keepdims=True)
    return np.sqrt((change**2).mean(axis=0))


def outstanding_channel(drifts_db: np.ndarray) -> int | None:
    """The channel that changed much, and much more than the others."""
    if len(drifts_db) < 3 or np.isnan(drifts_db).any():
        return None
    worst = int(drifts_db.argmax())
    others_db = np.median(np.delete(drifts_db, worst))
    return worst if drifts_db[worst] >= max(NOTABLE_DB, _STANDS_OUT * others_db) else None
