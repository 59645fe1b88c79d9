"""Telling raw EMG from an envelope."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emgstudio.core.recording import SignalKind

_PIECES = 40
_PIECE_S = 5.0
_SLOW_S = 0.05
_BEND_BLOCKS = 3
_LEAST_BEND = 0.7
_LEAST_BLOCKS = 20
_MEDIAN_BLOCKS = 7
_ONSET_BLOCKS = 10
_LEAST_ONSET_PAIRS = 8


def detect_signal_kind(samples: np.ndarray, rate_hz: float, columns: list[int] | None = None) -> SignalKind:
    """Judge samples x channels that include some contraction; rest alone looks raw.

    Raw EMG swings quickly about its baseline, whatever the DC offset. An envelope moves slowly, and only upwards from
    its floor. An offset that drifts or settles does both as well, but it does not come and go within seconds. One
    that steps or walks at random does, but not in time with the contractions.
    """
    width = max(4, round(_SLOW_S * rate_hz))
    blocks = min(round(_PIECE_S * rate_hz), len(samples)) // width
    if blocks < 4:
        return "raw"
    pieces = min(_PIECES, -(-len(samples) // (blocks * width)))
    starts = np.linspace(0, len(samples) - blocks * width, pieces).astype(int)
    levels = []
    swings = []
    noises = []
    bends = []
    for start in starts:
        piece = np.asarray(samples[start : start + blocks * width, columns or slice(None)], float)
        piece = piece.reshape(blocks, width, -1)
        piece = piece[np.isfinite(piece).all(axis=(1, 2))]
        levels.append(piece.mean(axis=1))
        swings.append(piece.std(axis=1))
        noises.append(np.diff(piece, axis=1).std(axis=1))
        bends.append(_bends(levels[-1]))
    level = np.concatenate(levels)
    swing = np.concatenate(swings)
    if len(level) < 4 or _ignores_contractions(levels, noises):
        return "raw"
    votes = []
    has_bends = _has_bends(np.concatenate(bends), np.concatenate(noises))
    for channel_level, channel_swing, is_bent in zip(level.T, swing.T, has_bends, strict=True):
        low, middle, high = np.percentile(channel_level, [2, 25, 98])
        if high > low:
            is_slow = channel_level.std() > np.sqrt(np.mean(channel_swing**2))
            rests_on_floor = middle - low < 0.2 * (high - low)
            votes.append(is_slow and rests_on_floor and is_bent and _rises(channel_level) > 0.1 * (high - low))
    return "envelope" if votes and np.mean(votes) >= 0.4 else "raw"


def _ignores_contractions(levels: list[np.ndarray], noises: list[np.ndarray]) -> bool:
    """Whether the level stays put, or moves either way, as the noise grows and falls. An envelope's goes with it.

    Each piece is blocks x channels. Blocks half a second apart are compared, after a running median has taken out
    the single noisy block that a step makes.
    """
    follows = []
    for level, noise in zip(levels, noises, strict=True):
        if len(level) <= _MEDIAN_BLOCKS + _ONSET_BLOCKS:
            continue
        level = np.median(sliding_window_view(level, _MEDIAN_BLOCKS, axis=0), axis=-1)
        noise = np.median(sliding_window_view(noise, _MEDIAN_BLOCKS, axis=0), axis=-1)
        quieter = np.minimum(noise[_ONSET_BLOCKS:], noise[:-_ONSET_BLOCKS])
        growth = noise[_ONSET_BLOCKS:] - noise[:-_ONSET_BLOCKS]
        rise = level[_ONSET_BLOCKS:] - level[:-_ONSET_BLOCKS]
        is_onset = (np.abs(growth) > quieter) & (quieter > 0)  # Or the end of a contraction.
        follows += (rise[is_onset] / growth[is_onset] > 0.3).tolist()
    return len(follows) >= _LEAST_ONSET_PAIRS and bool(np.mean(follows) < 0.55)


def _bends(level: np.ndarray) -> np.ndarray:
    """The fourth difference over steps of 0.15 s, in which a smooth drift all but vanishes and an onset does not."""
    for _ in range(4):
        level = level[_BEND_BLOCKS:] - level[:-_BEND_BLOCKS]
    return np.abs(level) / 4


def _has_bends(bends: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """For each channel, whether its level bends more than the noise from one sample to the next would explain."""
    if not len(bends):  # Too short to tell.
        return np.ones(noise.shape[1], bool)
    return np.percentile(bends, 95, axis=0) > _LEAST_BEND * np.percentile(noise, 95, axis=0)


def _rises(level: np.ndarray) -> float:
    """The most that the level ever stands above an earlier one. An offset that settles only falls."""
    return float(np.max(level - np.minimum.accumulate(level)))


def signal_kind_if_certain(samples: np.ndarray, rate_hz: float) -> SignalKind | None:
    """None while samples x channels could be either: an envelope at rest, or raw EMG on an offset."""
    width = max(4, round(_SLOW_S * rate_hz))
    count = len(samples) // width
    blocks = samples[: count * width].reshape(count, width, samples.shape[1])
    blocks = blocks[np.isfinite(blocks).all(axis=(1, 2))]
    if len(blocks) < _LEAST_BLOCKS:
        return None
    level = blocks.mean(axis=1)
    swing = blocks.std(axis=1)
    quiet, loud = np.quantile(swing, [0.1, 0.9], axis=0)
    keeps_its_level = level.std(axis=0) < 0.5 * np.sqrt(np.mean(swing**2, axis=0))
    has_contracted = (loud > 3 * quiet) & (quiet > 0)
    goes_below_zero = np.mean(blocks < 0, axis=(0, 1)) > 0.3
    if np.any(keeps_its_level & has_contracted) or np.mean(keeps_its_level & goes_below_zero) >= 0.5:
        return "raw"
    return "envelope" if detect_signal_kind(samples, rate_hz) == "envelope" else None
