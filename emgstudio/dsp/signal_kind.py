"""Tells raw EMG from an envelope, by our own heuristic on blocks of 50 ms.

A block's *level* is its mean, its *swing* is its standard deviation, and its *noise* is the standard deviation of the
steps from one sample to the next.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emgstudio.core.recording import SignalKind

_PIECES = 40  # At most this many are read, spread over the signal.
_PIECE_S = 5.0
_BLOCK_S = 0.05
_LEAST_BLOCKS_TO_GUESS = 4
_LEAST_BLOCKS_TO_BE_CERTAIN = 20
_LEAST_ENVELOPE_SHARE = 0.4  # Of the channels whose level changes at all.
_FLOOR_SHARE = 0.2  # Of the level's range. A quarter of an envelope's blocks lie this near its floor.
_LEAST_RISE_SHARE = 0.1  # Of the level's range.
_BEND_BLOCKS = 3
_LEAST_BEND = 0.7  # Times the noise.
_MEDIAN_BLOCKS = 7
_ONSET_BLOCKS = 10
_LEAST_ONSET_PAIRS = 8
_LEAST_RISE_PER_NOISE = 0.3  # At an onset, an envelope's level rises at least this much for each unit of noise,
_LEAST_FOLLOWED_SHARE = 0.55  # in at least this share of the onsets.


def detect_signal_kind(samples: np.ndarray, rate_hz: float, columns: list[int] | None = None) -> SignalKind:
    """Judge samples x channels that include some contraction; rest alone looks raw.

    Raw EMG swings quickly about its baseline, whatever the DC offset. An envelope moves slowly, and only upwards from
    its floor. An offset that drifts or settles does both as well, but it does not come and go within seconds. One
    that steps or walks at random does, but not in time with the contractions.
    """
    width = _block_width(rate_hz)
    piece_blocks = min(round(_PIECE_S * rate_hz), len(samples)) // width
    if piece_blocks < _LEAST_BLOCKS_TO_GUESS:
        return "raw"
    piece_length = piece_blocks * width
    piece_count = min(_PIECES, math.ceil(len(samples) / piece_length))
    levels = []
    swings = []
    noises = []
    bends = []
    for start in np.linspace(0, len(samples) - piece_length, piece_count).astype(int):
        piece = samples[start : start + piece_length]
        if columns:
            piece = piece[:, columns]
        blocks = _finite_blocks(np.asarray(piece, float), width)
        levels.append(blocks.mean(axis=1))
        swings.append(blocks.std(axis=1))
        noises.append(np.diff(blocks, axis=1).std(axis=1))
        bends.append(_bends(levels[-1]))
    level = np.concatenate(levels)
    swing = np.concatenate(swings)
    if len(level) < _LEAST_BLOCKS_TO_GUESS or _ignores_contractions(levels, noises):
        return "raw"
    votes = []
    has_bends = _has_bends(np.concatenate(bends), np.concatenate(noises))
    for channel_level, channel_swing, is_bent in zip(level.T, swing.T, has_bends, strict=True):
        low, lower_quartile, high = np.percentile(channel_level, [2, 25, 98])
        if high > low:
            is_slow = channel_level.std() > np.sqrt(np.mean(channel_swing**2))
            rests_on_floor = lower_quartile - low < _FLOOR_SHARE * (high - low)
            rises = _greatest_rise(channel_level) > _LEAST_RISE_SHARE * (high - low)
            votes.append(is_slow and rests_on_floor and is_bent and rises)
    return "envelope" if votes and np.mean(votes) >= _LEAST_ENVELOPE_SHARE else "raw"


def _block_width(rate_hz: float) -> int:
    return max(4, round(_BLOCK_S * rate_hz))


def _finite_blocks(samples: np.ndarray, width: int) -> np.ndarray:
    """Blocks x samples x channels, without the blocks that hold a NaN or an infinite value."""
    count = len(samples) // width
    blocks = samples[: count * width].reshape(count, width, samples.shape[1])
    return blocks[np.isfinite(blocks).all(axis=(1, 2))]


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
        follows += (rise[is_onset] / growth[is_onset] > _LEAST_RISE_PER_NOISE).tolist()
    return len(follows) >= _LEAST_ONSET_PAIRS and bool(np.mean(follows) < _LEAST_FOLLOWED_SHARE)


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


def _greatest_rise(level: np.ndarray) -> float:
    """The most that the level ever stands above an earlier one. An offset that settles only falls."""
    return float(np.max(level - np.minimum.accumulate(level)))


def signal_kind_if_certain(samples: np.ndarray, rate_hz: float) -> SignalKind | None:
    """The kind of samples x channels, or None while they could be an envelope at rest or raw EMG on an offset.

    They are raw if a channel keeps its level through a contraction, or if half of the channels swing about zero.
    """
    blocks = _finite_blocks(samples, _block_width(rate_hz))
    if len(blocks) < _LEAST_BLOCKS_TO_BE_CERTAIN:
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
