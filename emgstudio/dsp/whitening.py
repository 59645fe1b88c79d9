"""Whitening by a vector autoregressive model, VAR(20), as Kuzborskij et al. (2012) do before relabelling.

    x[t] = c + A1 x[t - 1] + ... + A20 x[t - 20] + e[t]

The whitened signal is the prediction error e. The model is fitted by least squares, from the normal equations, whose
Gram matrix can be added to as samples arrive.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

ORDER = 20
_GROUP_CHANNELS = 16  # The fit is cubic in channels, so large arrays are whitened in groups.
_FIT_ROWS_PER_S = 250  # Plenty for the fit at any sampling rate.
_BLOCK_ROWS = 4096


class Whitener:
    """The model, fitted on all the samples that it has been shown so far."""

    def __init__(self, channel_count: int, rate_hz: float) -> None:
        group_count = math.ceil(channel_count / _GROUP_CHANNELS)
        self._groups = np.array_split(np.arange(channel_count), group_count)
        row_sizes = [1 + len(group) * (ORDER + 1) for group in self._groups]  # As `_lagged` makes them.
        self._grams = [np.zeros((size, size)) for size in row_sizes]
        self._stride = max(1, int(rate_hz // _FIT_ROWS_PER_S))
        self._offset: np.ndarray | None = None
        self._weights: list[np.ndarray] | None = None

    def learn(self, samples: np.ndarray) -> None:
        """Add consecutive samples to the fit."""
        step = _BLOCK_ROWS * self._stride
        for start in range(0, len(samples) - ORDER, step):
            block = self._centred(samples[start : start + step + ORDER])
            for group, gram in zip(self._groups, self._grams, strict=True):
                rows = _lagged(block[:, group], self._stride)
                rows = rows[np.isfinite(rows.sum(axis=1))]
                gram += rows.T @ rows
        self._weights = None

    def whiten(self, samples: np.ndarray) -> np.ndarray:
        """The prediction errors of all but the first ORDER samples; 0 wherever a sample is not a number."""
        if self._weights is None:
            self._weights = [_solve(gram, len(group)) for group, gram in zip(self._groups, self._grams, strict=True)]
        centred = self._centred(samples)
        errors = centred[ORDER:].copy()
        for group, weights in zip(self._groups, self._weights, strict=True):
            signal = centred[:, group]
            predicted = weights[0]  # The intercept.
            for lag, lag_weights in enumerate(weights[1:].reshape(ORDER, len(group), len(group))):
                predicted = predicted + signal[lag : lag + len(errors)] @ lag_weights
            errors[:, group] -= predicted
        return np.nan_to_num(errors)

    def _centred(self, samples: np.ndarray) -> np.ndarray:
        values = np.where(np.isfinite(samples), samples, np.nan).astype(float)
        if self._offset is None:  # A large DC offset would cost the fit its precision.
            self._offset = np.median(np.nan_to_num(values), axis=0)
        return values - self._offset


def _lagged(samples: np.ndarray, stride: int) -> np.ndarray:
    """Rows of a 1, then ORDER past samples from the oldest, then the present one."""
    windows = sliding_window_view(samples, ORDER + 1, axis=0)[::stride].transpose(0, 2, 1)
    return np.c_[np.ones(len(windows)), windows.reshape(len(windows), -1)]


def _solve(gram: np.ndarray, channel_count: int) -> np.ndarray:
    """The weights that predict the present sample from the 1 and the past ones: (X'X + ridge)^-1 X'Y."""
    past = gram[:-channel_count, :-channel_count]
    # The ridge only keeps flat or duplicated channels solvable.
    ridge = np.diag(1e-9 * np.diag(past) + np.finfo(float).tiny ** 0.5)
    return np.linalg.solve(past + ridge, gram[:-channel_count, -channel_count:])
