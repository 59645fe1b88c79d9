"""Min-max decimation: a long signal made small enough to draw, with no spike missed."""

import math

import numpy as np

_FACTOR = 16  # Between the block widths of two levels.
_FINEST_WIDTH = _FACTOR**2  # A level of 16 would cost an eighth of the samples' memory, and save little.
_MOST_COARSEST_BLOCKS = 4096
_READ_VALUES = 4_000_000


def block_extremes(lows: np.ndarray, highs: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Reduce rows in blocks of `width`, the last perhaps shorter. NaN shows only where a whole block is NaN."""
    whole = len(lows) - len(lows) % width

    def reduced(values: np.ndarray, extreme: np.ufunc) -> np.ndarray:
        parts = [extreme.reduce(values[:whole].reshape(-1, width, values.shape[1]), axis=1)]
        if whole < len(values):
            parts.append(extreme.reduce(values[whole:], axis=0, keepdims=True))
        return np.concatenate(parts)

    return reduced(lows, np.fmin), reduced(highs, np.fmax)


class ExtremesPyramid:
    """Lows and highs at ever coarser block widths, so that a long stretch takes no longer to draw than a short one."""

    def __init__(self, samples: np.ndarray) -> None:
        step = _FINEST_WIDTH * max(1, _READ_VALUES // (_FINEST_WIDTH * samples.shape[1]))
        low_parts = []
        high_parts = []
        for start in range(0, max(1, len(samples)), step):  # In pieces, as the samples may be mapped from disk.
            piece = np.asarray(samples[start : start + step])
            lows, highs = block_extremes(piece, piece, _FINEST_WIDTH)
            low_parts.append(lows)
            high_parts.append(highs)
        lows = np.concatenate(low_parts)
        highs = np.concatenate(high_parts)
        width = _FINEST_WIDTH
        self._levels = {1: (samples, samples), width: (lows, highs)}
        while len(lows) > _MOST_COARSEST_BLOCKS:
            lows, highs = block_extremes(lows, highs, _FACTOR)
            width *= _FACTOR
            self._levels[width] = (lows, highs)

    def view(self, start: int, stop: int, blocks: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """About `blocks` blocks that cover the stretch: the first sample, the lows and the highs of each."""
        wanted = max(1, (stop - start) // blocks)
        level = max(width for width in self._levels if width <= 2 * wanted)
        width = max(1, wanted // level)
        first = start // (level * width) * width  # Blocks keep their places, so the picture is still while it moves.
        rows = slice(first, math.ceil(stop / level))
        level_lows, level_highs = self._levels[level]
        lows, highs = block_extremes(np.asarray(level_lows[rows]), np.asarray(level_highs[rows]), width)
        first_samples = (first + np.arange(len(lows)) * width) * level
        return first_samples, lows, highs
