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
_CLIPPED_SHARE = 0.03
_HUM_SHARE = 0.6  # Of the power in the quietest recent second.
_NOISY_RATIO = 6.0
_CONTRACTION_RATIO = 3.0
_RESPONSE_RATIO = 1.6
_DUPLICATE_CORRELATION = 0.999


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
        self._recent = self._unblocked = self._amplitudes = np.empty((0, channel_count))

    def push(self, samples: np.ndarray) -> None:
        self._recent = np.concatenate([self._recent, samples])[-round(_RECENT_S[self.signal_kind] * self._rate_hz) :]
        pending = np.concatenate([self._unblocked, np.where(np.isfinite(samples), samples, 0)])
        self._unblocked = pending[len(pending) - len(pending) % block_samples(self._rate_hz) :]
        amplitudes = block_amplitudes(pending, self._rate_hz, self.signal_kind)
        self._amplitudes = np.concatenate([self._amplitudes, amplitudes])[-round(_RESPONSE_MEMORY_S / BLOCK_S) :]

    def verdicts(self, names: Sequence[str]) -> list[ElectrodeVerdict]:
        if len(self._recent) < _LEAST_S * self._rate_hz:
            return [WAITING] * len(names)
        is_finite = np.isfinite(self._recent)
        values = np.where(is_finite, self._recent, 0)
        is_invalid = is_finite.mean(axis=0) < 0.95
        is_flat = np.ptp(values, axis=0) == 0
        rest = np.quantile(self._amplitudes[-round(_REST_MEMORY_S / BLOCK_S) :], 0.1, axis=0)
        peak = np.sort(self._amplitudes, axis=0)[-4]  # A knock on the cable is no contraction.
        response = peak / np.maximum(rest, 1e-9 * peak + np.finfo(float).tiny)
        is_flat &= self.signal_kind == "raw" or (response < _RESPONSE_RATIO) | (values[-1] == 0)
        twins = _twins(values)
        hum_hz = self._hum_hz(values)

        verdicts = []
        for channel in range(len(names)):
            peers = ~is_flat & ~is_invalid & (np.arange(len(names)) != channel)
            is_quiet = response[channel] < _RESPONSE_RATIO
            faults = (
                (is_invalid[channel], INVALID),
                (self._is_clipped(values[:, channel]), CLIPPED),
                (is_flat[channel], FLAT),
                (
                    twins[channel] >= 0,
                    ElectrodeVerdict("duplicate", f"Copy of {names[twins[channel]]}", "Check the wiring."),
                ),
                (hum_hz[channel], _hum_verdict(hum_hz[channel])),
                (peers.any() and self._is_noisy(rest[channel], response[channel], rest[peers], peak[peers]), NOISY),
                (is_quiet and peers.any() and np.quantile(response[peers], 0.25) > _CONTRACTION_RATIO, NO_RESPONSE),
            )
            verdicts.append(next((verdict for applies, verdict in faults if applies), UNTESTED))
        return verdicts

    def _is_noisy(self, rest: float, response: float, peer_rests: np.ndarray, peer_peaks: np.ndarray) -> bool:
        stands_out = rest > _NOISY_RATIO * np.median(peer_rests) and rest > 0.3 * np.median(peer_peaks)
        # On an envelope, a raised floor under a clear contraction is muscle tone and not noise.
        return bool(stands_out and (self.signal_kind == "raw" or response < _RESPONSE_RATIO))

    def _is_clipped(self, values: np.ndarray) -> bool:
        if self._clip_range:
            low, high = self._clip_range
            margin = 0.001 * (high - low)
        else:  # Without known limits, a ceiling shows as many samples on the extreme of a finely graded signal.
            levels = np.unique(values)
            if len(levels) < 30:
                return False
            low = levels[0]
            high = levels[-1]
            margin = 0.0
        at_limit = (values >= high - margin) | ((values <= low + margin) & (self.signal_kind == "raw"))
        return bool(at_limit.mean() > _CLIPPED_SHARE)

    def _hum_hz(self, values: np.ndarray) -> np.ndarray:
        """Per channel 50, 60, or 0 for none."""
        found = np.zeros(values.shape[1], int)
        width = round(self._rate_hz)
        if self.signal_kind == "envelope":
            return found
        seconds = values[len(values) % width :].reshape(-1, width, values.shape[1])
        seconds = (seconds - seconds.mean(axis=1, keepdims=True)) * np.hanning(width)[:, None]
        frequencies_hz = np.fft.rfftfreq(width, 1 / self._rate_hz)
        power = np.abs(np.fft.rfft(seconds, axis=1)) ** 2 * (frequencies_hz > 15)[:, None]
        quietest = power[power.sum(axis=1).argmin(axis=0), :, np.arange(len(found))]
        for mains_hz in (50, 60):
            in_band = quietest[:, np.abs(frequencies_hz - mains_hz) < 2.5].sum(axis=1)
            found[in_band > _HUM_SHARE * quietest.sum(axis=1)] = mains_hz
        return found


def _hum_verdict(mains_hz: int) -> ElectrodeVerdict:
    return ElectrodeVerdict("hum", f"{mains_hz} Hz hum", "Check the reference electrode. Unplug the charger.")


def _twins(values: np.ndarray) -> np.ndarray:
    """Per channel, an earlier channel that it copies, or -1."""
    # Differences of differences leave out the drift and hum that honest channels share.
    changes = np.diff(values, n=2, axis=0)
    changes *= np.count_nonzero(changes, axis=0) > 30
    changes /= np.linalg.norm(changes, axis=0) + np.finfo(float).tiny
    is_twin = np.tril(np.abs(changes.T @ changes) > _DUPLICATE_CORRELATION, k=-1)
    return np.where(is_twin.any(axis=1), is_twin.argmax(axis=1), -1)
