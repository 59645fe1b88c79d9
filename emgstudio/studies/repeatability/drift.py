"""How each electrode's signal changed between sessions, whatever a classifier makes of it."""

from collections.abc import Sequence

import numpy as np

from emgstudio.core.recording import Channel, Recording, electrode_columns
from emgstudio.studies.levels import class_levels

NOTABLE_DB = 3.0
_STANDS_OUT = 1.5  # Times the median of the other channels.
_FLOOR = 0.01  # Of the strongest level, so that a dead channel has a logarithm.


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
    return worst if drifts_db[worst] >= max(NOTABLE_DB, _STANDS_OUT * np.median(np.delete(drifts_db, worst))) else None
