"""Frequency and time-frequency features. Each gives windows x channels, or windows x values x channels."""

from itertools import pairwise

import numpy as np

from emgstudio.dsp.windows import Windows, window_sums, window_view

_CEPSTRAL_COEFFICIENTS = 5
_STFT_BLOCK = 4
_STFT_PARTS = 8
_WAVELET = "sym4"
_WAVELET_LEVELS = 3


def cepstral_coefficients(windows: Windows) -> np.ndarray:
    magnitude = np.abs(np.fft.rfft(windows.view(), axis=1)) + 1e-9 * windows.levels  # A flat window has empty bins.
    return np.fft.irfft(np.log(magnitude), windows.length, axis=1)[:, :_CEPSTRAL_COEFFICIENTS]


def short_time_fourier(windows: Windows) -> np.ndarray:
    """Magnitudes of every 4-sample block, averaged within at most 8 parts so that a high rate adds no columns."""
    magnitude = np.abs(np.fft.rfft(window_view(windows.signal, _STFT_BLOCK, 1), axis=1))
    magnitude = magnitude.reshape(len(magnitude), -1)
    blocks = windows.length - _STFT_BLOCK + 1
    edges = np.linspace(0, blocks, min(blocks, _STFT_PARTS) + 1).astype(int)
    parts = [
        window_sums(magnitude[start : len(magnitude) - blocks + stop], stop - start, windows.step) / (stop - start)
        for start, stop in pairwise(edges)
    ]
    return np.hstack(parts).reshape(len(parts[0]), -1, windows.signal.shape[1])


def marginal_wavelet(windows: Windows) -> np.ndarray:
    """The summed magnitude of each level's details, then of what remains, which holds most of an envelope."""
    import pywt

    remainder = np.ascontiguousarray(windows.view().transpose(0, 2, 1))
    marginals = []
    for _ in range(_WAVELET_LEVELS):
        remainder, detail = pywt.dwt(remainder, _WAVELET, mode="symmetric")
        marginals.append(np.abs(detail).sum(axis=2))
    return np.stack([*marginals, np.abs(remainder).sum(axis=2)], axis=1)


def mean_frequency(windows: Windows) -> np.ndarray:
    frequencies_hz, power = _spectrum(windows)
    return frequencies_hz @ power / np.maximum(power.sum(axis=1), np.finfo(float).tiny)


def median_frequency(windows: Windows) -> np.ndarray:
    frequencies_hz, power = _spectrum(windows)
    below = power.cumsum(axis=1)
    return frequencies_hz[(below >= below[:, -1:] / 2).argmax(axis=1)]


def mean_power(windows: Windows) -> np.ndarray:
    return _spectrum(windows)[1].mean(axis=1)


def peak_frequency(windows: Windows) -> np.ndarray:
    frequencies_hz, power = _spectrum(windows)
    return frequencies_hz[power.argmax(axis=1)]


def _spectrum(windows: Windows) -> tuple[np.ndarray, np.ndarray]:
    spectrum = np.fft.rfft(windows.view(), axis=1)
    return np.fft.rfftfreq(windows.length, 1 / windows.rate_hz), (spectrum.real**2 + spectrum.imag**2) / windows.length
