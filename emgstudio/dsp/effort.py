"""Effort: where the channels' summed amplitude lies between rest (0%) and a maximal contraction (100%)."""

from collections.abc import Sequence

import numpy as np

from emgstudio.core.effort import GuidedCheck
from emgstudio.core.recording import Channel, Recording, Trial
from emgstudio.dsp.amplitude import block_amplitudes

_GREATEST_PERCENT = 999.0


def effort_percent(
    samples: np.ndarray, rate_hz: float, channels: Sequence[Channel], check: GuidedCheck | None
) -> float | None:
    """The median over `samples`, which have a column for each of `channels`. None if there is no maximum to go by."""
    if check is None or not check.is_maximal:
        return None
    good = {channel.name: channel for channel in check.channels if channel.is_good}
    columns = [column for column, channel in enumerate(channels) if channel.role == "emg" and channel.name in good]
    rest = sum(good[channels[column].name].rest for column in columns)
    maximum = sum(good[channels[column].name].contraction for column in columns)
    if maximum <= rest:
        return None
    scales = np.abs([channels[column].scale for column in columns])
    amplitudes = block_amplitudes(samples[:, columns], rate_hz, check.signal_kind) @ scales
    if not len(amplitudes):
        return None
    return float(np.clip(100 * (np.median(amplitudes) - rest) / (maximum - rest), 0, _GREATEST_PERCENT))


def trial_effort_percent(recording: Recording, trial: Trial) -> float | None:
    check = recording.info.electrode_check
    if check is None or check.signal_kind != recording.signal_kind:
        return None
    percent = effort_percent(recording.samples[slice(*trial.span)], recording.rate_hz, recording.channels, check)
    return None if percent is None else round(percent, 1)
