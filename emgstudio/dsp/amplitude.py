"""EMG amplitude in blocks of 0.1 s, for raw signals and envelopes alike, and the effort that it stands for."""

from collections.abc import Sequence

import numpy as np

from emgstudio.core.effort import GuidedCheck
from emgstudio.core.recording import Channel, Recording, SignalKind, Trial

BLOCK_S = 0.1
_GREATEST_PERCENT = 999.0


def block_samples(rate_hz: float) -> int:
    return max(2, round(BLOCK_S * rate_hz))


def block_amplitudes(samples: np.ndarray, rate_hz: float, signal_kind: SignalKind) -> np.ndarray:
    """The amplitude of each block, as blocks x channels. Blocks with a NaN or an infinite value are left out.

    For raw EMG it is the standard deviation (the RMS about the block's own mean), and for an envelope |mean|.
    """
    width = block_samples(rate_hz)
    count = len(samples) // width
    blocks = np.asarray(samples[: count * width], float).reshape(count, width, samples.shape[1])
    blocks = blocks[np.isfinite(blocks).all(axis=(1, 2))]
    return blocks.std(axis=1) if signal_kind == "raw" else np.abs(blocks.mean(axis=1))


def effort_percent(
    samples: np.ndarray, rate_hz: float, channels: Sequence[Channel], check: GuidedCheck | None
) -> float | None:
    """Effort as a percentage of the maximal voluntary contraction: 100 (a - rest) / (maximum - rest).

    Each amplitude is summed over the channels that were good in `check`, and a is the median over the blocks of
    `samples`, which have a column for each of `channels`. None if no maximal contraction was measured.
    """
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
    percent = 100 * (np.median(amplitudes) - rest) / (maximum - rest)
    return float(np.clip(percent, 0, _GREATEST_PERCENT))


def trial_effort_percent(recording: Recording, trial: Trial) -> float | None:
    check = recording.info.electrode_check
    if check is None or check.signal_kind != recording.signal_kind:
        return None
    percent = effort_percent(recording.samples[slice(*trial.span)], recording.rate_hz, recording.channels, check)
    return None if percent is None else round(percent, 1)
