"""What each lead's last 0.35 s looked like, and what a healthy lead's look like. `lead_faults` judges by these."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from emgstudio.core.recording import SignalKind

BLOCK_S = 0.05
WINDOW_BLOCKS = 7
_ARRIVAL_BLOCKS = WINDOW_BLOCKS + 2  # Far enough back to hold the step by which a lead arrived where it lies.
_LEAST_BLOCK_SAMPLES = 2
_LEAST_HUM_RATE_HZ = 150.0
_MAINS_HZ = (50.0, 60.0)
_RAIL_MARGIN = 0.001  # Of the converter's range.
_RESTING_QUANTILE = 0.1
_PIECE_SAMPLES = 50_000


@dataclass(frozen=True, eq=False)
class LeadWindows:
    """Arrays of windows x channels. A window ends with every block.

    A block's amplitude is a raw signal's standard deviation, or an envelope's mean.
    """

    least_amplitude: np.ndarray  # Of its blocks, so that a spike does not count.
    greatest_amplitude: np.ndarray
    peer_amplitude: np.ndarray  # Windows x 1: what the loudest quarter of the channels, and at least two, reach.
    roughness: np.ndarray  # The least of its blocks' mean steps from one sample to the next.
    greatest_step: np.ndarray
    is_still: np.ndarray  # Every sample has the same value.
    is_invalid: np.ndarray  # Every block holds something that is no number.
    rail_share: np.ndarray  # Of samples on the converter's limits or, if those are unknown, repeating an extreme.
    hum_share: np.ndarray  # Of the power, at 50 or at 60 Hz.

    def __len__(self) -> int:
        return len(self.is_still)

    def __getitem__(self, rows: slice) -> LeadWindows:
        return LeadWindows(*(getattr(self, field.name)[rows] for field in fields(self)))

    @staticmethod
    def joined(parts: Sequence[LeadWindows]) -> LeadWindows:
        names = [field.name for field in fields(LeadWindows)]
        return LeadWindows(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    @property
    def dominance(self) -> np.ndarray:
        """How many times louder a channel is than its peers. Muscles reach several electrodes, and noise need not."""
        peers = self.peer_amplitude
        return np.divide(self.least_amplitude, peers, out=np.ones_like(self.least_amplitude), where=peers > 0)


@dataclass(frozen=True, eq=False)
class HealthyLeads:
    """A value for each channel, in the unit of the samples. All but the dominance scale with that unit."""

    resting_amplitude: np.ndarray
    greatest_amplitude: np.ndarray
    greatest_roughness: np.ndarray
    greatest_dominance: np.ndarray
    peer_amplitude_while_still: np.ndarray  # The most that the others reached while this one lay still.

    @staticmethod
    def of_windows(windows: LeadWindows, resting_quantile: float = _RESTING_QUANTILE) -> HealthyLeads:
        return HealthyLeads(
            np.quantile(windows.greatest_amplitude, resting_quantile, axis=0),
            windows.least_amplitude.max(axis=0),
            windows.roughness.max(axis=0),
            windows.dominance.max(axis=0),
            (windows.peer_amplitude * windows.is_still).max(axis=0),
        )


def measure_healthy_leads(pieces: Iterable[np.ndarray], rate_hz: float, signal_kind: SignalKind) -> HealthyLeads | None:
    """From unfiltered samples x channels with rest and every movement that will be made. None if they are too short."""
    parts = []
    for piece in pieces:
        meter = WindowMeter(piece.shape[1], rate_hz, signal_kind, measures_hum=False)
        parts += [meter.push(piece[start : start + _PIECE_SAMPLES]) for start in range(0, len(piece), _PIECE_SAMPLES)]
    measured = [part for part in parts if part is not None]
    return HealthyLeads.of_windows(LeadWindows.joined(measured)) if measured else None


class WindowMeter:
    """Turns samples into windows, the same however they are chunked."""

    def __init__(
        self,
        channel_count: int,
        rate_hz: float,
        signal_kind: SignalKind,
        clip_range: tuple[float, float] | None = None,
        *,
        measures_hum: bool = True,
    ) -> None:
        self.block_samples = max(_LEAST_BLOCK_SAMPLES, round(BLOCK_S * rate_hz))
        self.pending = np.empty((0, channel_count))  # Samples that fill no block yet.
        self._is_raw = signal_kind == "raw"
        self._clip_range = clip_range
        self._recent: dict[str, np.ndarray] = {}  # The figures of the last blocks.
        self._last_sample: np.ndarray | None = None
        self._block_count = 0
        can_show_hum = measures_hum and self._is_raw and rate_hz >= _LEAST_HUM_RATE_HZ
        self._mains_per_sample = np.array(_MAINS_HZ) / rate_hz if can_show_hum else None

    def push(self, samples: np.ndarray) -> LeadWindows | None:
        """The windows that these samples complete, if any."""
        pending = np.concatenate([self.pending, samples])
        whole = len(pending) - len(pending) % self.block_samples
        self.pending = pending[whole:]
        if not whole:
            return None
        blocks = self._block_figures(pending[:whole])
        new_count = len(blocks["amplitude"])
        self._block_count += new_count
        # At the very start, the first block stands in for those before it, and the windows that use them are dropped.
        recent = self._recent or {name: np.repeat(new[:1], _ARRIVAL_BLOCKS, axis=0) for name, new in blocks.items()}
        blocks = {name: np.concatenate([recent[name], new]) for name, new in blocks.items()}
        self._recent = {name: figures[-_ARRIVAL_BLOCKS:] for name, figures in blocks.items()}
        count = min(new_count, self._block_count - WINDOW_BLOCKS + 1)
        return self._windows(blocks, count) if count > 0 else None

    def _block_figures(self, samples: np.ndarray) -> dict[str, np.ndarray]:
        is_finite = np.isfinite(samples)
        values = np.where(is_finite, samples, 0.0)
        steps = np.abs(np.diff(values, axis=0, prepend=values[:1] if self._last_sample is None else self._last_sample))
        self._last_sample = values[-1:]
        blocks = self._as_blocks(values)
        steps = self._as_blocks(steps)
        is_invalid = ~self._as_blocks(is_finite).all(axis=2)
        mean = blocks.mean(axis=2)
        deviations = blocks - mean[:, :, None]
        variance = np.mean(deviations**2, axis=2)
        low = blocks.min(axis=2)
        high = blocks.max(axis=2)
        figures = {
            "amplitude": np.where(is_invalid, 0.0, np.sqrt(variance) if self._is_raw else np.abs(mean)),
            "variance": variance,
            "low": low,
            "high": high,
            "mean_step": np.where(is_invalid, 0.0, steps.mean(axis=2)),
            "greatest_step": steps.max(axis=2),
            "is_invalid": is_invalid,
            "rail_share": self._rail_share(blocks, low[:, :, None], high[:, :, None]),
        }
        if self._mains_per_sample is not None:
            figures["mains"] = self._mains_components(deviations, self._mains_per_sample)
        return figures

    def _as_blocks(self, values: np.ndarray) -> np.ndarray:
        """Blocks x channels x samples. Contiguous, so that sums round alike however many blocks there are."""
        return np.ascontiguousarray(values.reshape(-1, self.block_samples, values.shape[1]).transpose(0, 2, 1))

    def _rail_share(self, blocks: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        if self._clip_range:
            bottom, top = self._clip_range
            margin = _RAIL_MARGIN * (top - bottom)
            return np.mean((blocks <= bottom + margin) | (blocks >= top - margin), axis=2)
        # Any block has one least and one greatest sample.
        repeats = np.sum((blocks == low) | (blocks == high), axis=2) - 2
        return np.where((high > low)[:, :, 0], repeats / self.block_samples, 0.0)

    def _mains_components(self, deviations: np.ndarray, cycles_per_sample: np.ndarray) -> np.ndarray:
        """Blocks x channels x 2: the Fourier coefficients at 50 and 60 Hz, in phase from block to block."""
        within = np.exp(-2j * np.pi * cycles_per_sample[:, None] * np.arange(self.block_samples))
        starts = (self._block_count + np.arange(len(deviations))) * self.block_samples
        between = np.exp(-2j * np.pi * (starts[:, None] * cycles_per_sample % 1))
        components = np.stack([np.mean(deviations * wave, axis=2) for wave in within], axis=2)
        return components * between[:, None, :]

    def _windows(self, blocks: dict[str, np.ndarray], count: int) -> LeadWindows:
        stops = np.arange(len(blocks["amplitude"]) - count, len(blocks["amplitude"]))
        rows = stops - np.arange(WINDOW_BLOCKS)[:, None]  # Blocks of a window x windows.
        amplitudes = blocks["amplitude"][rows]
        is_invalid = blocks["is_invalid"][rows]
        channel_count = amplitudes.shape[2]
        peer_rank = min(channel_count, max(2, channel_count // 4))
        hum_share = np.zeros((count, channel_count))
        if "mains" in blocks:
            power = blocks["variance"][rows].mean(axis=0)
            hum_power = 2 * np.abs(blocks["mains"][rows].mean(axis=0)).max(axis=2) ** 2
            np.divide(hum_power, power, out=hum_share, where=power > 0)
        is_still = blocks["low"][rows].min(axis=0) == blocks["high"][rows].max(axis=0)
        return LeadWindows(
            least_amplitude=amplitudes.min(axis=0),
            greatest_amplitude=amplitudes.max(axis=0),
            peer_amplitude=np.sort(amplitudes.mean(axis=0), axis=1)[:, [-peer_rank]],
            roughness=blocks["mean_step"][rows].min(axis=0),
            greatest_step=blocks["greatest_step"][stops - np.arange(_ARRIVAL_BLOCKS)[:, None]].max(axis=0),
            is_still=is_still & ~is_invalid.any(axis=0),
            is_invalid=is_invalid.all(axis=0),
            rail_share=blocks["rail_share"][rows].mean(axis=0),
            hum_share=hum_share,
        )
