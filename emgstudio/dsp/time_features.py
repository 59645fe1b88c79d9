"""Time-domain features. Each gives windows x channels, or windows x values x channels."""

import numpy as np

from emgstudio.dsp.windows import Windows, window_sums

_LOG_EDGES = np.geomspace(0.02, 8, 9)  # Ten bins, in multiples of the channel's level; the outer two are open.
_LINEAR_EDGES = np.linspace(-4.5, 4.5, 19)


def mean_absolute_value(windows: Windows) -> np.ndarray:
    return windows.means(np.abs(windows.signal))


def mav_so_far(windows: Windows) -> np.ndarray:
    """Leading rows of NaN stand for the time before the signal began."""
    if not np.isnan(windows.signal[0, 0]):
        return mean_absolute_value(windows)
    known = ~np.isnan(windows.signal[:, :1])
    return windows.sums(np.where(known, np.abs(windows.signal), 0)) / windows.sums(known)


def integrated_absolute_value(windows: Windows) -> np.ndarray:
    return windows.sums(np.abs(windows.signal))


def mav_slope(windows: Windows) -> np.ndarray:
    half = windows.length // 2
    magnitude = np.abs(windows.signal)
    shift = windows.length - half
    return (
        window_sums(magnitude[shift:], half, windows.step) - window_sums(magnitude[:-shift], half, windows.step)
    ) / half


def root_mean_square(windows: Windows) -> np.ndarray:
    return np.sqrt(windows.means(windows.signal**2))


def variance(windows: Windows) -> np.ndarray:
    power = windows.means(windows.signal**2)
    spread = power - windows.means(windows.signal) ** 2
    return np.where(spread > 1e-13 * power, spread, 0)  # Below that it is rounding error.


def uncentred_variance(windows: Windows) -> np.ndarray:
    return windows.sums(windows.signal**2) / (windows.length - 1)


def waveform_length(windows: Windows) -> np.ndarray:
    return windows.sums(np.abs(windows.signal[1:] - windows.signal[:-1]))


def zero_crossings(windows: Windows) -> np.ndarray:
    before = windows.signal[:-1]
    after = windows.signal[1:]
    crossing = before * after < 0
    return windows.sums(crossing & (np.abs(after - before) >= windows.threshold) if windows.threshold else crossing)


def slope_sign_changes(windows: Windows) -> np.ndarray:
    slope = windows.signal[1:] - windows.signal[:-1]
    turning = slope[:-1] * slope[1:] < 0
    if windows.threshold:
        turning &= np.maximum(np.abs(slope[:-1]), np.abs(slope[1:])) >= windows.threshold
    return windows.sums(turning)


def log_histogram(windows: Windows) -> np.ndarray:
    return _histogram(windows, np.abs(windows.signal), _LOG_EDGES)


def linear_histogram(windows: Windows) -> np.ndarray:
    return _histogram(windows, windows.signal, _LINEAR_EDGES)


def _histogram(windows: Windows, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    below = np.stack([windows.sums(values < edge * windows.levels) for edge in edges], axis=1)
    return np.diff(below, axis=1, prepend=0, append=windows.length)
