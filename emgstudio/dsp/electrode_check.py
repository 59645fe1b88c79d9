"""The faults that show in an electrode's signal at any time, with what to do about them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emgstudio.core.recording import SignalKind
from emgstudio.dsp.amplitude import BLOCK_S, block_amplitudes, block_samples

_LEAST_S = 2.0
_RECENT_S = {"raw": 4.0, "envelope": 15.0}  # An envelope may sit on one exact value through a whole rest.
_REST_MEMORY_S = 30.0
_RESPONSE_MEMORY_S = 180.0
_LEAST_VALID_SHARE = 0.95
_CLIPPED_SHARE = 0.03
_LEAST_LEVELS = 30  # With fewer distinct values, many samples on the extreme are no sign of clipping.
_HUM_SHARE = 0.6  # Of the power above _LOWEST_EMG_HZ in the quietest recent second.
_HUM_HALF_WIDTH_HZ = 2.5
_LOWEST_EMG_HZ = 15
_NOISY_RATIO = 6.0  # Of a channel's rest to the others'.
_NOISY_PEAK_SHARE = 0.3  # Of the others' peaks, which a noisy rest must pass too.
_CONTRACTION_RATIO = 3.0  # A response of this size shows a contraction,
_RESPONSE_RATIO = 1.6  # and one below this shows none.
_DUPLICATE_CORRELATION = 0.999
_LEAST_CHANGES = 30  # A channel that changes less often is too still to be called a copy.


@dataclass(frozen=True)
class ElectrodeVerdict:
    code: str
    label: str
    remedy: str = ""

    @property
    def is_fault(self) -> bool:
        return self.code not in ("good", "waiting", "untested", "no-contraction", "weak")


GOOD = ElectrodeVerdict("good", "Good")
WAITING = ElectrodeVerdict("waiting", "Measuring")
UNTESTED = ElectrodeVerdict("untested", "Not checked yet", "Press Check electrodes.")
CHECK_AGAIN = ElectrodeVerdict("untested", "Check again", "It has changed since the last check.")
NO_CONTRACTION = ElectrodeVerdict(
    "no-contraction", "No contraction seen", "Check again: relax fully, then make a firm fist."
)
WEAK = ElectrodeVerdict("weak", "Weak response", "If a fist should use this muscle, move the electrode onto its belly.")
INVALID = ElectrodeVerdict("invalid", "Invalid values", "Check the device: it sends no numbers.")
FLAT = ElectrodeVerdict("flat", "Flat", "Check the lead and the sensor's power.")
CLIPPED = ElectrodeVerdict("clipped", "Clipped", "Lower the gain, or press the electrode on.")
NOISY = ElectrodeVerdict("noisy", "Noisy at rest", "Relax the arm. Clean the skin and refit.")
NO_RESPONSE = ElectrodeVerdict("no-response", "No response", "Move it onto the belly of a muscle.")
GUIDED_VERDICTS = {verdict.code: verdict for verdict in (GOOD, WEAK, NO_CONTRACTION, NO_RESPONSE)}
"""Those that only a contraction on cue can give, and that hold until the next check."""


@dataclass(frozen=True)
class _ChannelFigures:
    """What the verdicts go by, with a value for each channel."""

    is_invalid: np.ndarray
    is_flat: np.ndarray
    is_clipped: np.ndarray
    copied_channel: np.ndarray  # -1 for none.
    hum_hz: np.ndarray  # 0 for none.
    rest: np.ndarray  # The 10th percentile of the block amplitudes.
    peak: np.ndarray
    response: np.ndarray  # Peak over rest.


class ElectrodeCheck:
    """Push samples as they come and ask for verdicts at any time. A channel gets its gravest fault only.

    None is ever called good here: a subject who shifts at rest looks much like one who contracts. See `guided_check`.
    """

    def __init__(
        self, channel_count: int, rate_hz: float, signal_kind: SignalKind, clip_range: tuple[float, float] | None = None
    ) -> None:
        self.signal_kind = signal_kind
        self._rate_hz = rate_hz
        self._clip_range = clip_range
        self._recent = np.empty((0, channel_count))
        self._unblocked = np.empty((0, channel_count))  # Samples that fill no block yet.
        self._amplitudes = np.empty((0, channel_count))

    def push(self, samples: np.ndarray) -> None:
        kept_samples = round(_RECENT_S[self.signal_kind] * self._rate_hz)
        self._recent = np.concatenate([self._recent, samples])[-kept_samples:]
        pending = np.concatenate([self._unblocked, np.where(np.isfinite(samples), samples, 0)])
        whole = len(pending) - len(pending) % block_samples(self._rate_hz)
        self._unblocked = pending[whole:]
        amplitudes = block_amplitudes(pending, self._rate_hz, self.signal_kind)
        kept_blocks = round(_RESPONSE_MEMORY_S / BLOCK_S)
        self._amplitudes = np.concatenate([self._amplitudes, amplitudes])[-kept_blocks:]

    def verdicts(self, names: Sequence[str]) -> list[ElectrodeVerdict]:
        if len(self._recent) < _LEAST_S * self._rate_hz:
            return [WAITING] * len(names)
        figures = self._measure()
        return [self._verdict(channel, figures, names) for channel in range(len(names))]

    def _measure(self) -> _ChannelFigures:
        is_finite = np.isfinite(self._recent)
        values = np.where(is_finite, self._recent, 0)
        rest_blocks = round(_REST_MEMORY_S / BLOCK_S)
        rest = np.quantile(self._amplitudes[-rest_blocks:], 0.1, axis=0)
        peak = np.sort(self._amplitudes, axis=0)[-4]  # The fourth largest: a knock on the cable is no contraction.
        response = peak / np.maximum(rest, 1e-9 * peak + np.finfo(float).tiny)
        is_flat = np.ptp(values, axis=0) == 0
        if self.signal_kind == "envelope":  # One that has responded may rest on one exact value, though not on 0.
            is_flat &= (response < _RESPONSE_RATIO) | (values[-1] == 0)
        return _ChannelFigures(
            is_invalid=is_finite.mean(axis=0) < _LEAST_VALID_SHARE,
            is_flat=is_flat,
            is_clipped=np.array([self._is_clipped(column) for column in values.T]),
            copied_channel=_copied_channels(values),
            hum_hz=self._hum_hz(values),
            rest=rest,
            peak=peak,
            response=response,
        )

    def _verdict(self, channel: int, figures: _ChannelFigures, names: Sequence[str]) -> ElectrodeVerdict:
        if figures.is_invalid[channel]:
            return INVALID
        if figures.is_clipped[channel]:
            return CLIPPED
        if figures.is_flat[channel]:
            return FLAT
        original = figures.copied_channel[channel]
        if original >= 0:
            return ElectrodeVerdict("duplicate", f"Copy of {names[original]}", "Check the wiring.")
        if figures.hum_hz[channel]:
            return _hum_verdict(figures.hum_hz[channel])
        is_peer = ~figures.is_flat & ~figures.is_invalid
        is_peer[channel] = False
        if not is_peer.any():
            return UNTESTED
        if self._is_noisy(channel, figures, is_peer):
            return NOISY
        others_responded = np.quantile(figures.response[is_peer], 0.25) > _CONTRACTION_RATIO
        if others_responded and figures.response[channel] < _RESPONSE_RATIO:
            return NO_RESPONSE
        return UNTESTED

    def _is_noisy(self, channel: int, figures: _ChannelFigures, is_peer: np.ndarray) -> bool:
        """Whether the channel's rest is far above the others' rest, and comes near their contractions."""
        # On an envelope, a raised floor under a clear contraction is muscle tone and not noise.
        if self.signal_kind == "envelope" and figures.response[channel] >= _RESPONSE_RATIO:
            return False
        rest = figures.rest[channel]
        is_above_rests = rest > _NOISY_RATIO * np.median(figures.rest[is_peer])
        is_near_peaks = rest > _NOISY_PEAK_SHARE * np.median(figures.peak[is_peer])
        return bool(is_above_rests and is_near_peaks)

    def _is_clipped(self, values: np.ndarray) -> bool:
        if self._clip_range:
            low, high = self._clip_range
            margin = 0.001 * (high - low)
        else:  # Without known limits, a ceiling shows as many samples on the extreme of a finely graded signal.
            levels = np.unique(values)
            if len(levels) < _LEAST_LEVELS:
                return False
            low = levels[0]
            high = levels[-1]
            margin = 0.0
        at_limit = values >= high - margin
        if self.signal_kind == "raw":  # An envelope may rest on the lower limit.
            at_limit |= values <= low + margin
        return bool(at_limit.mean() > _CLIPPED_SHARE)

    def _hum_hz(self, values: np.ndarray) -> np.ndarray:
        """Each channel's mains hum: 50, 60, or 0 for none. By the Hann-windowed periodogram of its quietest second."""
        found = np.zeros(values.shape[1], int)
        width = round(self._rate_hz)
        if self.signal_kind == "envelope":
            return found
        seconds = values[len(values) % width :].reshape(-1, width, values.shape[1])
        seconds = (seconds - seconds.mean(axis=1, keepdims=True)) * np.hanning(width)[:, None]
        frequencies_hz = np.fft.rfftfreq(width, 1 / self._rate_hz)
        power = np.abs(np.fft.rfft(seconds, axis=1)) ** 2  # Seconds x frequencies x channels.
        power[:, frequencies_hz <= _LOWEST_EMG_HZ] = 0
        quietest_second = power.sum(axis=1).argmin(axis=0)
        quietest = power[quietest_second, :, np.arange(len(found))]  # Channels x frequencies.
        for mains_hz in (50, 60):
            in_band = quietest[:, np.abs(frequencies_hz - mains_hz) < _HUM_HALF_WIDTH_HZ].sum(axis=1)
            found[in_band > _HUM_SHARE * quietest.sum(axis=1)] = mains_hz
        return found


def _hum_verdict(mains_hz: int) -> ElectrodeVerdict:
    return ElectrodeVerdict("hum", f"{mains_hz} Hz hum", "Check the reference electrode. Unplug the charger.")


def _copied_channels(values: np.ndarray) -> np.ndarray:
    """For each channel, an earlier one that it copies, or -1. By the correlation of their second differences."""
    changes = np.diff(values, n=2, axis=0)  # These leave out the drift and hum that separate electrodes share.
    changes[:, np.count_nonzero(changes, axis=0) <= _LEAST_CHANGES] = 0
    changes /= np.linalg.norm(changes, axis=0) + np.finfo(float).tiny
    correlations = changes.T @ changes
    is_copy = np.tril(np.abs(correlations) > _DUPLICATE_CORRELATION, k=-1)
    return np.where(is_copy.any(axis=1), is_copy.argmax(axis=1), -1)
