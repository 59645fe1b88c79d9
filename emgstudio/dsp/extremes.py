"""Lows and highs of blocks of samples: a long signal made small enough to draw, with no spike missed."""

import numpy as np

_FACTOR = 16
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
    """Answers for any stretch of a recording in a time that does not depend on the stretch's length."""

    def __init__(self, samples: np.ndarray) -> None:
        step = _FACTOR**2 * max(1, _READ_VALUES // (_FACTOR**2 * samples.shape[1]))
        pieces = (np.asarray(samples[start : start + step]) for start in range(0, max(1, len(samples)), step))
        parts = [block_extremes(piece, piece, _FACTOR**2) for piece in pieces]
        lows, highs = (np.concatenate(side) for side in zip(*parts, strict=True))
        # The level between these two would cost an eighth of the samples' memory, and save little.
        self._levels = {1: (samples, samples), _FACTOR**2: (lows, highs)}
        while len(lows) > 4096:
            lows, highs = self._levels[max(self._levels) * _FACTOR] = block_extremes(lows, highs, _FACTOR)

    def view(self, start: int, stop: int, blocks: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """About `blocks` blocks that cover the stretch: the first sample, the lows and the highs of each."""
        wanted = max(1, (stop - start) // blocks)
        level = max(width for width in self._levels if width <= 2 * wanted)
        width = max(1, wanted // level)
        first = start // (level * width) * width  # Blocks keep their places, so the picture is still while it moves.
        lows, highs = (np.asarray(side[first : -(-stop // level)]) for side in self._levels[level])
        lows, highs = block_extremes(lows, highs, width)
        return (first + np.arange(len(lows)) * width) * level, lows, highs
