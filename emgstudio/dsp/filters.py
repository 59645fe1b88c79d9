"""Filters. A causal chain keeps its state, so its output does not depend on how the samples were chunked."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.dsp.settings import check_choice, check_number, check_only, check_switch

FILTERS = {
    "lowpass": "Butterworth low-pass at high_hz",
    "highpass": "Butterworth high-pass at low_hz",
    "bandpass": "Butterworth band-pass from low_hz to high_hz",
    "notch": "Removes mains hum at mains_hz",
    "rectify": "Absolute value",
}
_FREQUENCIES = {"low_hz": ("highpass", "bandpass"), "high_hz": ("lowpass", "bandpass"), "mains_hz": ("notch",)}
_NOTCH_QUALITY = 30.0
_HIGHEST_EDGE = 0.475  # Of the sampling rate.


@dataclass(frozen=True)
class Filter:
    name: str
    low_hz: float = 20.0
    high_hz: float = 450.0
    mains_hz: float = 50.0
    order: int = 2
    zero_phase: bool = False  # Runs forwards and backwards, so it looks ahead.
    only: str = "any"  # The kind of signal that it applies to.

    def __post_init__(self) -> None:
        check_choice("filter", self.name, FILTERS)
        check_number("low_hz", self.low_hz, 0.1, 10_000)
        least_high_hz = 1.01 * self.low_hz if self.name == "bandpass" else 0.1
        check_number("high_hz", self.high_hz, least_high_hz, 10_000)
        check_number("mains_hz", self.mains_hz, 10, 1000)
        check_number("order", self.order, 1, 8, whole=True)
        check_switch("zero_phase", self.zero_phase)
        check_only(self.only)
        for setting, users in _FREQUENCIES.items():
            if self.name not in users and getattr(self, setting) != getattr(Filter, setting):
                raise EmgStudioError(f"The {self.name} filter has no {setting}. {FILTERS[self.name]}.")


@cache
def _second_order_sections(spec: Filter, rate_hz: float) -> np.ndarray:
    """A Butterworth filter or an IIR notch. An upper edge or a notch that the rate cannot hold is left out."""
    from scipy import signal

    highest_hz = _HIGHEST_EDGE * rate_hz
    low_hz = min(spec.low_hz, rate_hz / 4)
    if spec.name == "notch" and spec.mains_hz < highest_hz:
        numerator, denominator = signal.iirnotch(spec.mains_hz, _NOTCH_QUALITY, fs=rate_hz)
        return np.array([[*numerator, *denominator]])
    if spec.name == "bandpass" and spec.high_hz < highest_hz:
        return signal.butter(spec.order, (spec.low_hz, spec.high_hz), "bandpass", fs=rate_hz, output="sos")
    if spec.name in ("highpass", "bandpass"):
        return signal.butter(spec.order, low_hz, "highpass", fs=rate_hz, output="sos")
    if spec.name == "lowpass" and spec.high_hz < highest_hz:
        return signal.butter(spec.order, spec.high_hz, fs=rate_hz, output="sos")
    return np.empty((0, 6))


class FilterChain:
    """Filters one unbroken stretch of samples x channels. With a zero-phase filter, give it all in one call."""

    def __init__(self, filters: Sequence[Filter], rate_hz: float) -> None:
        self._stages: list[_CausalFilter | _ZeroPhaseFilter | np.ufunc] = []
        for kind, group in groupby(filters, _stage_kind):  # Neighbours of one kind run as one cascade.
            if kind == "rectify":
                self._stages.append(np.abs)
                continue
            sos = np.vstack([_second_order_sections(spec, rate_hz) for spec in group])
            if len(sos):
                self._stages.append(_ZeroPhaseFilter(sos) if kind == "zero-phase" else _CausalFilter(sos))

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        filtered = np.asarray(samples, np.float64)
        if not len(filtered):
            return filtered
        for stage in self._stages:
            filtered = stage(filtered)
        return filtered


def _stage_kind(spec: Filter) -> str:
    if spec.name == "rectify":
        return "rectify"
    return "zero-phase" if spec.zero_phase else "causal"


class _CausalFilter:
    """Runs each second-order section with lfilter, whose call costs a fraction of sosfilt's on a short live chunk."""

    def __init__(self, sos: np.ndarray) -> None:
        from scipy import signal

        self._sections = [(section[:3], section[3:]) for section in sos]
        self._filter = signal.lfilter
        self._steady = signal.sosfilt_zi(sos)[:, :, None]
        self._state: np.ndarray | None = None

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        if self._state is None:  # Start as if the first value had always been there, or a DC offset would ring.
            self._state = self._steady * samples[0]
        for index, (b, a) in enumerate(self._sections):
            samples, self._state[index] = self._filter(b, a, samples, axis=0, zi=self._state[index])
        return samples


class _ZeroPhaseFilter:
    """Forward-backward filtering, which has no delay and squares the magnitude response."""

    def __init__(self, sos: np.ndarray) -> None:
        self._sos = sos

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        from scipy import signal

        padding = min(3 * (2 * len(self._sos) + 1), len(samples) - 1)
        return signal.sosfiltfilt(self._sos, samples, axis=0, padlen=padding)
