"""How strong each electrode's signal is in each movement."""

from collections.abc import Iterable, Sequence

import numpy as np

from emgstudio.core.matching import match_electrodes
from emgstudio.core.recording import REST, Channel, Recording, Span, runs
from emgstudio.dsp.amplitude import block_amplitudes


def class_levels(recording: Recording, channels: Sequence[Channel]) -> np.ndarray:
    """Rest and the movements x electrodes, in the order and the units of `channels`.

    A level is the median amplitude in the middle of the trials. It is NaN for a movement that has no trial, and
    for an electrode that the recording excludes.
    """
    match = match_electrodes(channels, recording.channels)
    spans = [[span for label, span in runs(recording.labels()) if label == REST]]
    for number in range(1, len(recording.movements) + 1):
        spans.append([trial.span for trial in recording.trials if trial.accepted and trial.movement == number])
    measured = np.array([_median_amplitudes(recording, own) for own in spans])
    levels = np.full((len(spans), len(recording.channels)), np.nan)
    levels[:, recording.emg_columns] = measured
    return levels[:, match.columns] * np.abs(match.gains)


def _median_amplitudes(recording: Recording, spans: Iterable[Span]) -> np.ndarray:
    middles = (recording.emg(span.start + span.length // 5, span.stop - span.length // 5) for span in spans)
    blocks = [block_amplitudes(middle, recording.rate_hz, recording.signal_kind) for middle in middles]
    if not any(map(len, blocks)):
        return np.full(len(recording.emg_columns), np.nan)
    return np.median(np.vstack(blocks), axis=0)
