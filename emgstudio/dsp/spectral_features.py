"""Frequency and time-frequency features. Each gives windows x channels, or windows x values x channels.

CC, STFT and mDWT follow Table I of Kuzborskij et al. (2012), and MNF, MDF, MNP and PKF follow Zhou et al. (2019).
docs/reference/methods.md has the full references. x is a window of N samples, and P[j] its periodogram at f[j].
"""

from itertools import pairwise

import numpy as np

from emgstudio.dsp.windows import SlidingWindows, window_sums, window_view

_CEPSTRAL_COEFFICIENTS = 5
_STFT_BLOCK = 4
_STFT_PARTS = 8
_WAVELET = "sym4"
_WAVELET_LEVELS = 3


def cepstral_coefficients(windows: SlidingWindows) -> np.ndarray:
    """CC: the first five values of the real cepstrum, IFFT(ln |FFT(x)|)."""
    magnitude = np.abs(np.fft.rfft(windows.view(), axis=1)) + 1e-9 * windows.levels  # A flat window has empty bins.
    return np.fft.irfft(np.log(magnitude), windows.length, axis=1)[:, :_CEPSTRAL_COEFFICIENTS]


def short_time_fourier(windows: SlidingWindows) -> np.ndarray:
    """STFT: |FFT| of every block of 4 samples, with a rectangular window.

    Unlike the paper's, the blocks are averaged within at most 8 parts of the window, so a high rate adds no columns.
    """
    magnitude = np.abs(np.fft.rfft(window_view(windows.signal, _STFT_BLOCK, 1), axis=1))
    magnitude = magnitude.reshape(len(magnitude), -1)
    blocks = windows.length - _STFT_BLOCK + 1
    edges = np.linspace(0, blocks, min(blocks, _STFT_PARTS) + 1).astype(int)
    parts = []
    for start, stop in pairwise(edges):
        last = len(magnitude) - blocks + stop  # Where this part of the last window ends.
        parts.append(window_sums(magnitude[start:last], stop - start, windows.step) / (stop - start))
    return np.hstack(parts).reshape(len(parts[0]), -1, windows.signal.shape[1])


def marginal_wavelet(windows: SlidingWindows) -> np.ndarray:
    """mDWT, the marginal discrete wavelet transform: the sum of |detail coefficients| at each of three sym4 levels.

    We add the same sum of the last approximation, which holds most of an envelope.
    """
    import pywt

    remainder = np.ascontiguousarray(windows.view().transpose(0, 2, 1))
    marginals = []
    for _ in range(_WAVELET_LEVELS):
        remainder, detail = pywt.dwt(remainder, _WAVELET, mode="symmetric")
        marginals.append(np.abs(detail).sum(axis=2))
    return np.stack([*marginals, np.abs(remainder).sum(axis=2)], axis=1)


def mean_frequency(windows: SlidingWindows) -> np.ndarray:
    """MNF: sum(f P) / sum(P)."""
    frequencies_hz, power = _spectrum(windows)
    return frequencies_hz @ power / np.maximum(power.sum(axis=1), np.finfo(float).tiny)


def median_frequency(windows: SlidingWindows) -> np.ndarray:
    """MDF: the lowest frequency up to which P sums to half of its total."""
    frequencies_hz, power = _spectrum(windows)
    cumulative = power.cumsum(axis=1)
    has_reached_half = cumulative >= cumulative[:, -1:] / 2
    return frequencies_hz[has_reached_half.argmax(axis=1)]


def mean_power(windows: SlidingWindows) -> np.ndarray:
    """MNP: the mean of P."""
    _, power = _spectrum(windows)
    return power.mean(axis=1)


def peak_frequency(windows: SlidingWindows) -> np.ndarray:
    """PKF: the frequency at which P is greatest."""
    frequencies_hz, power = _spectrum(windows)
    return frequencies_hz[power.argmax(axis=1)]


def _spectrum(windows: SlidingWindows) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies f, and the one-sided periodogram P = |FFT(x)|^2 / N as windows x frequencies x channels."""
    frequencies_hz = np.fft.rfftfreq(windows.length, 1 / windows.rate_hz)
    spectrum = np.fft.rfft(windows.view(), axis=1)
    power = (spectrum.real**2 + spectrum.imag**2) / windows.length
    return frequencies_hz, power
