"""Contraction strength over time, for raw signals and envelopes alike."""

import numpy as np

from emgstudio.core.recording import SignalKind

BLOCK_S = 0.1


def block_samples(rate_hz: float) -> int:
    return max(2, round(BLOCK_S * rate_hz))


def block_amplitudes(samples: np.ndarray, rate_hz: float, signal_kind: SignalKind) -> np.ndarray:
    """Blocks x channels: a raw signal's deviation about each block's own mean, or an envelope's level.

    Blocks that hold anything but numbers are left out.
    """
    width = block_samples(rate_hz)
    count = len(samples) // width
    blocks = np.asarray(samples[: count * width], float).reshape(count, width, samples.shape[1])
    blocks = blocks[np.isfinite(blocks).all(axis=(1, 2))]
    return blocks.std(axis=1) if signal_kind == "raw" else np.abs(blocks.mean(axis=1))
