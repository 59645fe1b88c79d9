"""How each electrode's signal changed between sessions, whatever a classifier makes of it."""

import numpy as np

from emgstudio.core.recording import Recording
from emgstudio.dsp.amplitude import block_amplitudes

NOTABLE_DB = 3.0
_STANDS_OUT = 1.5  # Times the median of the other channels.
_FLOOR = 0.01  # Of the strongest level, so that a dead channel has a logarithm.


def movement_levels(recording: Recording) -> np.ndarray:
    """Movements x EMG channels: the median amplitude in the middle of the trials. NaN if a movement has none."""
    levels = np.full((len(recording.movements), len(recording.emg_columns)), np.nan)
    for number in range(1, len(levels) + 1):
        spans = [trial.span for trial in recording.trials if trial.accepted and trial.movement == number]
        middles = [recording.emg(span.start + span.length // 5, span.stop - span.length // 5) for span in spans]
        blocks = np.vstack([block_amplitudes(middle, recording.rate_hz, recording.signal_kind) for middle in middles])
        if len(blocks):
            levels[number - 1] = np.median(blocks, axis=0)
    return levels


def drift_db(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """For each channel, the root mean square over movements of its change in level.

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
    return worst if drifts_db[worst] >= max(NOTABLE_DB, _STANDS_OUT * np.median(np.delete(drifts_db, worst))) else None
